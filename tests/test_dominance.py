import numpy as np
import oracles
import pytest
from oracles import assert_close

import hvbatch
from hvbatch import instances


@pytest.mark.parametrize("keep_duplicates", [False, True])
@pytest.mark.parametrize(
    ("n", "p"), [(9, 1), (40, 2), (40, 3), (40, 4), (300, 2), (300, 3), (300, 5), (60, 20)]
)
def test_nondominated(engine, keep_duplicates, n, p):
    fronts = oracles.tie_heavy(n, 4, n, p, top=5)
    fronts[2:] = np.choose(fronts[2:].astype(int), [-np.inf, 1, 2, 3, np.inf, np.inf])
    fronts[3, 3:] = np.inf
    expected = [oracles.nondominated(front, keep_duplicates) for front in fronts]
    assert np.array_equal(engine.is_nondominated(fronts, keep_duplicates=keep_duplicates), expected)


@pytest.mark.parametrize("p", [2, 3, 4])
def test_nondominated_among_failed_and_masked_rows(engine, p):
    points, mask = np.full((4, p), np.inf), np.array([False, True, False, True])
    assert engine.is_nondominated(points, mask=mask).tolist() == [False, True, False, False]
    assert np.array_equal(engine.is_nondominated(points, mask=mask, keep_duplicates=True), mask)


@pytest.mark.parametrize("p", [2, 3, 4, pytest.param(6, marks=pytest.mark.slow)])
def test_large_raw_populations(kernel, moocore, p):
    points = instances.concave(9000, p, seed=0) + 0.1 * np.random.default_rng(0).random((9000, 1))
    assert np.array_equal(kernel.is_nondominated(points), moocore.is_nondominated(points))
    cloud = np.random.default_rng(p).random((3000, p))
    assert_close(kernel.hypervolume(cloud, 1), moocore.hypervolume(cloud, ref=1))


@pytest.mark.parametrize("p", [1, 2, 3, 4, 9])
def test_ranks_with_ties_infinities_and_masks(engine, p):
    fronts, mask = oracles.tie_heavy(p, 4, 30, p, top=5), np.arange(30) % 7 > 0
    fronts[2:] = np.choose(fronts[2:].astype(int), [-np.inf, 1, 2, 3, np.inf, np.inf])
    ranks = engine.pareto_rank(-fronts, maximize=True, mask=mask)
    assert ranks.dtype == np.int64
    assert (ranks[:, ~mask] == -1).all()
    assert np.array_equal(ranks[:, mask], [oracles.ranks(front[mask]) for front in fronts])


@pytest.mark.parametrize("n", [255, 256, 257, 513, 3000])
@pytest.mark.parametrize("p", [2, 3, 5])
def test_ranks_match_moocore_across_chunks(fast_engine, moocore, n, p):
    cloud = np.random.default_rng(n).random((n, p))
    for points in (cloud, np.round(cloud * 5)):
        assert np.array_equal(fast_engine.pareto_rank(points), moocore.pareto_rank(points))


@pytest.mark.parametrize("p", [1, 2, 3, 6])
def test_a_chain_has_a_rank_per_point(kernel, p):
    order = np.random.default_rng(0).permutation(5000)
    assert np.array_equal(kernel.pareto_rank(np.repeat(order[:, None], p, axis=1)), order)


def test_ranks_on_long_staircases(kernel, moocore):
    """Two lines across the first two objectives, and points that cut long stretches from them."""
    rng = np.random.default_rng(0)
    x, offset = rng.random(6000), rng.choice([0, 0.001, -0.2], 6000, p=[0.5, 0.498, 0.002])
    points = np.column_stack([x + offset, 1 - x, rng.random(6000) - 3 * offset.clip(max=0)])
    assert np.array_equal(kernel.pareto_rank(points), moocore.pareto_rank(points))


def test_padded_rows_have_no_rank():
    assert hvbatch.pareto_rank([[[2, 2], [1, 1]], [[5, 5]]]).tolist() == [[1, 0], [0, -1]]
