import numpy as np
import oracles
import pytest
from oracles import assert_close

import hvbatch
from hvbatch import instances


@pytest.mark.parametrize("p", [1, 2, 3, 4, 6])
def test_tie_heavy_contributions_are_exact(engine, p):
    fronts = oracles.tie_heavy(p, 8, 12, p, top=6)
    assert engine.contributions(fronts, 6).tolist() == [oracles.contributions(f, 6) for f in fronts]


@pytest.mark.parametrize("p", [2, 3])
def test_sweeps_agree_with_the_walk_on_raw_populations(kernel, p):
    fronts = np.round(
        instances.concave(300, p, batch_shape=6, seed=0) * 40 + oracles.tie_heavy(0, 6, 300, p)
    )
    lifted = np.concatenate([fronts, np.full((6, 300, 2), 41.0)], axis=2)
    assert np.array_equal(kernel.contributions(fronts, 42), kernel.contributions(lifted, 42))


@pytest.mark.parametrize(("n", "p"), [(30, 2), (25, 3), (13, 8)])
def test_a_far_reference_costs_no_digits(fast_engine, n, p):
    points = instances.concave(n, p, seed=0)
    assert_close(fast_engine.contributions(points, 11), oracles.contributions(points, 11))


def test_known_contributions(engine):
    points = np.array([[1.0, 5], [5, 1], [2, 8]])
    assert engine.contributions(points, 10).tolist() == [14, 20, 0]
    assert engine.contributions(points, 10, ignore_dominated=True).tolist() == [20, 20, 0]
    assert engine.contributions(points[[0, 0, 1]], 10, ignore_dominated=True).tolist() == [0, 0, 20]
    assert engine.contributions(points[:1], 10).tolist() == [45]
    infinite = np.array([[-np.inf, 3, 3], [-np.inf, 3, 3], [1, 1, 1], [3, -np.inf, 3]])
    assert engine.contributions(infinite, 4).tolist() == [0, 0, 22, np.inf]


@pytest.mark.parametrize("p", [2, 3, 4, 5])
def test_ignoring_dominated_points_matches_moocore(fast_engine, moocore, p):
    fronts = oracles.tie_heavy(p, 10, 25, p, top=7)
    expected = [moocore.hv_contributions(front, ref=7).tolist() for front in fronts]
    assert fast_engine.contributions(fronts, 7, ignore_dominated=True).tolist() == expected


@pytest.mark.parametrize("method", ["add", "drop"])
@pytest.mark.parametrize("p", [1, 2, 3, 5])
def test_select_equals_the_naive_loop(engine, method, p):
    fronts = np.concatenate(
        [oracles.tie_heavy(p, 3, 9, p), 4 * instances.concave(9, p, batch_shape=1, seed=0)]
    )
    for k in (0, 2, 7, 9, 20):
        expected = [oracles.greedy(front, k, 4, method) for front in fronts]
        assert np.array_equal(engine.select(fronts, k, 4, method=method), expected)


@pytest.mark.parametrize("method", ["add", "drop"])
def test_select_counts_unmasked_rows_only(engine, method):
    points, mask = oracles.tie_heavy(0, 1, 8, 3)[0], np.tri(8, dtype=bool)[:, ::-1].copy()
    for chosen, present in zip(
        engine.select(points, 4, 4, mask=mask, method=method), mask, strict=True
    ):
        assert not chosen[~present].any()
        assert np.array_equal(chosen[present], oracles.greedy(points[present], 4, 4, method))


def test_select_rejects_bad_settings():
    with pytest.raises(ValueError, match="k: expected at least 0"):
        hvbatch.select([[1, 1]], -1, 2)
    with pytest.raises(ValueError, match="method: expected one of 'add', 'drop'"):
        hvbatch.select([[1, 1]], 1, 2, method="best")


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


@pytest.mark.parametrize("p", [2, 3, 4, 6])
def test_large_raw_populations(kernel, moocore, p):
    points = instances.concave(9000, p, seed=0) + 0.1 * np.random.default_rng(0).random((9000, 1))
    assert np.array_equal(kernel.is_nondominated(points), moocore.is_nondominated(points))
    cloud = np.random.default_rng(p).random((3000, p))
    assert_close(kernel.hypervolume(cloud, 1), moocore.hypervolume(cloud, ref=1))
