from itertools import combinations, permutations

import numpy as np
import oracles
import pytest

import hvbatch
from hvbatch import instances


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


def assert_greedy(engine, points, ref, method):
    """At three sizes, from one run of the oracle."""
    order, n = oracles.greedy_order(points, ref, method), len(points)
    for steps in (1, n // 3, n - 2):
        moved = np.isin(np.arange(n), order[:steps])
        chosen = engine.select(points, steps if method == "add" else n - steps, ref, method=method)
        assert np.array_equal(chosen, moved if method == "add" else ~moved), steps


@pytest.mark.parametrize("method", ["add", "drop"])
@pytest.mark.parametrize(
    ("side", "p"),
    [
        (17, 2),
        (4, 3),
        (2, 4),
        *(pytest.param(*s, marks=pytest.mark.slow) for s in [(3, 4), (2, 5)]),
    ],
)
def test_rounding_decides_nothing_on_lattices(fast_engine, method, side, p):
    lattice = np.random.default_rng(0).permutation(oracles.lattice(side, p)[0])
    sphere = lattice / np.linalg.norm(lattice, axis=1, keepdims=True)
    for points, ref in ((lattice, side + 1), (lattice / side, 1.1), (sphere, 1e9), (-sphere, 0.1)):
        assert_greedy(fast_engine, points, ref, method)


@pytest.mark.parametrize("method", ["add", "drop"])
@pytest.mark.parametrize("p", [2, 3])
@pytest.mark.parametrize("scale", [1e-200, 1e-80, 1e200])
def test_values_beyond_float64_are_still_told_apart(fast_engine, method, p, scale):
    assert_greedy(fast_engine, instances.concave(9, p, seed=1) * scale, 2 * scale, method)


@pytest.mark.parametrize("method", ["add", "drop"])
def test_ties_are_broken_by_the_last_bit_of_any_coordinate(engine, method):
    points = oracles.lattice(3, 3)[0] - 1.0
    nudges = np.random.default_rng(0).choice([0, 1e-300, -1e-30, 3e-30], points.shape)
    assert_greedy(engine, points + nudges, 3, method)


def test_equal_boxes_go_to_the_lowest_index(engine):
    for rows in permutations([[0.4, 0.6, 0.9], [0.9, 0.4, 0.6], [0.6, 0.9, 0.4]]):
        assert engine.select(rows, 1, 1).tolist() == [True, False, False]


@pytest.mark.parametrize("method", ["add", "drop", "exact"])
def test_a_dominated_point_is_not_preferred(engine, method):
    points = [[3e-5, 3e-5], [1e-5, 2e-5], [2e-5, 1e-5]]
    assert engine.select(points, 2, 1e12, method=method).tolist() == [False, True, True]
    points = [[-np.inf, 2], [-np.inf, 1], [0, 0.5], [1, 0], [2, -np.inf]]
    assert engine.select(points, 2, 3, method=method).tolist() == [False, True, False, False, True]


@pytest.mark.parametrize("method", ["add", "drop"])
@pytest.mark.parametrize(
    ("n", "p"), [(300, 2), (128, 3), (129, 3), (140, 4), (255, 3), (256, 3), (2100, 3)]
)
def test_each_step_follows_the_contributions_or_gains(kernel, method, n, p):
    points = instances.concave(n, p, seed=0)
    for k in (3, n // 2, n - 3):
        fewer, more = (kernel.select(points, size, 1, method=method) for size in (k, k + 1))
        if method == "add":
            moved = kernel.improvement(points[fewer], points, 1).argmax()
        else:
            moved = np.where(more, kernel.contributions(points, 1, mask=more), np.inf).argmin()
        assert np.flatnonzero(fewer != more).tolist() == [moved]


def test_adding_goes_on_when_the_bounds_outgrow_their_memory(kernel):
    points = instances.concave(48, 10, seed=0)  # 40 of them have over a million bounds
    fewer, more = (kernel.select(points, size, 1) for size in (40, 41))
    best = kernel.improvement(points[fewer], points, 1).argmax()
    assert np.flatnonzero(fewer != more).tolist() == [best]


@pytest.mark.parametrize("method", ["add", "drop"])
def test_backends_agree_on_das_dennis(kernel, method):
    points = oracles.lattice(12, 3)[0] / 12
    expected = hvbatch.select(points, 45, 1.1, method=method, backend="array")
    assert np.array_equal(kernel.select(points, 45, 1.1, method=method), expected)


@pytest.mark.parametrize("method", ["add", "drop", "exact"])
def test_by_rank_keeps_whole_ranks_and_scores_the_next_alone(engine, method):
    fronts, mask = oracles.tie_heavy(0, 4, 16, 2, top=7), np.arange(16) != 3
    for k in (0, 5, 11, 15, 30):
        chosen = engine.select(fronts, k, 6, method=method, by_rank=True, mask=mask)
        assert not chosen[:, 3].any()
        for front, flags in zip(fronts[:, mask], chosen[:, mask], strict=True):
            ranks, expected = oracles.ranks(front), np.zeros(15, bool)
            for rank in range(15):
                layer, room = front[ranks == rank], k - expected.sum()
                if method == "exact":
                    expected[ranks == rank] = hvbatch.select(layer, room, 6, method=method)
                else:
                    expected[ranks == rank] = oracles.greedy(layer, room, 6, method)
            assert np.array_equal(flags, expected)


@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("ref", [1, 1e15])
def test_the_exact_method_finds_a_best_subset(engine, p, ref):
    fronts = [family(9, p, seed=0) for family in (instances.concave, instances.convex)]
    fronts += [oracles.tie_heavy(0, 1, 9, p, top=8)[0] / 8, oracles.lattice(8, 2)[0][:, :p] / 16]
    for k in (0, 1, 2, 4, 8, 12):
        for front, flags in zip(fronts, engine.select(fronts, k, ref, method="exact"), strict=True):
            subsets = combinations(range(9), min(k, 9))
            assert flags.sum() == min(k, 9)
            assert oracles.volume(front[flags], ref) == max(
                oracles.volume(front[list(rows)], ref) for rows in subsets
            )


@pytest.mark.parametrize("scale", [1e-250, 1, 1e250])
def test_the_exact_method_on_a_line(fast_engine, scale):
    """With the reference at the ends, evenly spaced points are best."""
    points = oracles.lattice(600, 2)[0]
    chosen = fast_engine.select(points * scale, 11, 600 * scale, method="exact")
    assert points[chosen, 0].tolist() == list(range(50, 600, 50))
    expected = hvbatch.select(points / 7, 13, 100, method="exact", backend="array")
    assert np.array_equal(fast_engine.select(points / 7, 13, 100, method="exact"), expected)


def test_the_exact_method_states_its_limits(fast_engine):
    with pytest.raises(ValueError, match=r'1 or 2 objectives, got 3; use "add"'):
        fast_engine.select(np.zeros((4, 3)), 2, 1, method="exact")
    line = oracles.lattice(16_400, 2)[0]
    with pytest.raises(ValueError, match="limit is 256 MiB"):
        fast_engine.select(line, 8200, 20_000, method="exact")
    cloud = np.random.default_rng(0).random((16_400, 2))
    assert fast_engine.select(cloud, 8200, 1, method="exact").sum() == 8200
