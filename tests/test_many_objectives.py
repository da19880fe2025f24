"""The split, and the other ways round the walk's cliffs."""

from fractions import Fraction
from math import comb

import numpy as np
import oracles
import pytest
from engines import forced
from oracles import assert_close, das_dennis

import hvbatch
from hvbatch import instances
from hvbatch._backends import native


def curve(n, p, noise=0.0, seed=0):
    """DTLZ5's, in shape."""
    rng = np.random.default_rng(seed)
    angles = rng.random((n, 1)) * np.pi / 2
    points = np.hstack([np.cos(angles) * 0.8 ** np.arange(p - 1), np.sin(angles)])
    return points * (1 + noise * rng.random((n, p)))


@pytest.mark.parametrize(("n", "p"), [(1, 3), (5, 2), (7, 17), (11, 9), (13, 5), (16, 4), (30, 3)])
def test_the_split_on_ties(kernel, n, p):
    split, walk = forced("split"), forced("walk")
    for front in oracles.tie_heavy(p, 3, n, p):
        candidates = oracles.tie_heavy(n, 1, 5, p)[0] - 0.5
        prefixes = oracles.volumes([front[: i + 1] for i in range(n)], 4)
        assert split.hypervolume(front, 4) == prefixes[-1]
        assert split.cumulative_hypervolume(front, 4).tolist() == prefixes
        assert split.contributions(front, 4).tolist() == oracles.contributions(front, 4)
        gains = oracles.improvements(front, candidates, 4)
        assert_close(split.improvement(front, candidates, 4), gains)
        assert np.array_equal(split.gradient(front, 4), walk.gradient(front, 4))
        for method in ("add", "drop"):
            chosen = split.select(front, n // 2, 4, method=method)
            assert np.array_equal(chosen, oracles.greedy(front, n // 2, 4, method))


@pytest.mark.parametrize("ref", [1.1, 1000.0])
@pytest.mark.parametrize(
    "front",
    [instances.concave(n, 6, seed=n) for n in (8, 9, 10, 11, 12, 13, 31, 32, 33, 129)]
    + [instances.convex(n, 9, seed=n) for n in (16, 17, 40)]
    + [instances.hard(15, 10), curve(200, 9, 0.01), curve(40, 18, 0.01)],
    ids=lambda front: str(front.shape),
)
def test_each_result_is_accurate_relative_to_itself(kernel, front, ref):
    """The walk never subtracts."""
    walk, k = forced("walk"), len(front) // 2
    for other in (forced("split"), kernel):
        for name in ("hypervolume", "contributions", "cumulative_hypervolume"):
            assert_close(getattr(other, name)(front, ref), getattr(walk, name)(front, ref), 5e-13)
        near = front[:9] - 1e-9
        assert_close(other.improvement(front, near, ref), walk.improvement(front, near, ref), 5e-13)
        slopes = walk.gradient(front, ref)
        assert abs(other.gradient(front, ref) - slopes).max() < 1e-12 * abs(slopes).max()
        for method in ("add", "drop"):
            chosen = other.select(front, k, ref, method=method)
            assert np.array_equal(chosen, walk.select(front, k, ref, method=method))


@pytest.mark.parametrize("n", [9, 10, 12, 13, 18, 32])
@pytest.mark.parametrize("ref", [1, 11, 1001])
def test_nearly_equal_boxes(kernel, n, ref):
    short, front = ref - Fraction(1, 2), np.eye(32)[:n] / 2
    volume = ref**32 - Fraction(1, 2) ** n * ref ** (32 - n)
    assert_close(kernel.hypervolume(front, ref), float(volume), 3e-13)
    alone = float(short * Fraction(1, 2) ** (n - 1) * ref ** (32 - n))
    assert_close(kernel.contributions(front, ref), np.full(n, alone), 3e-13)


def test_every_function_reaches_24_objectives(kernel):
    front = instances.convex(10, 24, seed=0)
    candidates = np.vstack([instances.convex(2, 24, seed=1), np.full(24, 2), front[0]])
    assert_close(kernel.contributions(front, 1), oracles.contributions(front, 1))
    assert_close(
        kernel.improvement(front, candidates, 1), oracles.improvements(front, candidates, 1)
    )
    assert np.array_equal(kernel.select(front, 4, 1), oracles.greedy(front, 4, 1, "add"))
    slopes, moved = kernel.gradient(np.vstack([front, front[3] + 0.001]), 1), front.copy()
    moved[3, 5] += 2.0**-30
    change = oracles.volume(moved, 1) - oracles.volume(front, 1)
    step = Fraction(moved[3, 5]) - Fraction(front[3, 5])
    assert_close(slopes[3, 5], float(change / step), 1e-9)
    assert not slopes[-1].any()


def test_candidates_at_any_scale(kernel):
    front = instances.convex(6, 9, seed=0)
    candidates = np.full((3, 9), 0.5)
    candidates[0, 0], candidates[1, :2] = -np.inf, -1e150
    expected = [np.inf, *oracles.improvements(front, candidates[1:], 1)]
    assert_close(kernel.improvement(front, candidates, 1), expected)
    assert_close(kernel.improvement(front, candidates[1:], 1), expected[1:])
    assert_close(kernel.improvement(front[:0], candidates[1:], 1), [1e300 / 128, 1 / 512])


@pytest.mark.parametrize("p", [3, 4, 5, 7, 15, 32])
@pytest.mark.parametrize("noise", [0, 0.001, 0.05])
def test_curves(kernel, p, noise):
    rng = np.random.default_rng(p)
    for n in (11, 16, 17, 40 if noise > 0.01 else 300):
        front = curve(n, p, noise, n)[:, rng.permutation(p)]
        for points in (front, np.round(front * 256) / 256):
            expected = forced("split").hypervolume(points, 1.1)
            assert_close(kernel.hypervolume(points, 1.1), expected)
            if n < 20:
                assert_close(expected, float(oracles.volume(points, 1.1)))


def test_long_curves(kernel, moocore):
    for p, n in ((4, 5000), (5, 1500)):
        front = curve(n, p, 0.001)
        assert_close(kernel.hypervolume(front, 1.1), moocore.hypervolume(front, ref=1.1))


def test_axes_merge_only_if_they_agree_throughout(kernel, moocore):
    base = instances.concave(60, 3, seed=0)
    front = np.hstack([base, base[:, :2] ** 2])
    tied, late, late_tie = front.copy(), front.copy(), front.copy()
    tied[:, 3], late[-1, 4], late_tie[-1, 0] = np.round(tied[:, 3], 1), 0.5, front[-2, 0]
    for points in (front, tied, late, late_tie):
        assert_close(kernel.hypervolume(points, 1.1), moocore.hypervolume(points, ref=1.1))
    chain = np.arange(20.0)[:, None] * np.ones(6)
    assert kernel.hypervolume(chain, 20) == 20**6


@pytest.mark.parametrize(("steps", "p"), [(3, 15), (2, 24), (4, 9)])
def test_lattices(kernel, steps, p):
    front, volume = das_dennis(steps, p)
    assert kernel.hypervolume(front, steps + 1) == volume
    assert_close(kernel.contributions(front, steps + 1), np.ones(len(front)))
    lower, upper, _ = kernel.boxes(front, steps + 1)
    assert (upper - lower).prod(axis=1).sum() == volume
    assert kernel.local_upper_bounds(front, steps + 1).count == comb(steps + p - 2, p - 1) + p
    with pytest.raises(ValueError, match="more than 100 boxes"):
        kernel.boxes(front, steps + 1, max_boxes=100)


@pytest.mark.parametrize("p", [1, 2, 3, 5])
def test_boxes_without_the_walk(kernel, p):
    for front in (*oracles.tie_heavy(p, 6, 12, p), np.empty((0, p))):
        bounds = forced("split").local_upper_bounds(front, 4).points
        assert sorted(map(tuple, bounds.clip(0))) == oracles.upper_bounds(front, 4)
        cells = np.indices((5,) * p).reshape(p, -1).T[:, None] - 0.5
        is_covered = (front < cells).all(axis=2).any(axis=1)
        for region, inside in (("dominated", is_covered), ("nondominated", ~is_covered)):
            lower, upper, _ = forced("split").boxes(front, 4, region=region)
            assert np.array_equal(
                ((lower < cells) & (cells < upper)).all(axis=2).sum(axis=1), inside
            )


@pytest.mark.parametrize("p", [4, 8, 9, 16, 17])
def test_the_filter_by_bisection(kernel, moocore, p):
    rng = np.random.default_rng(p)
    for n in (40, native.kernel.bisection_min(p), native.kernel.bisection_min(p) + 1):
        points = instances.linear(n, p, seed=n) + 0.3 / p * rng.random((n, 1))
        points[::3], points[::50] = np.round(points[::3] * 16) / 16, points[1]
        assert np.array_equal(forced("split").pareto_rank(points), kernel.pareto_rank(points))
        for keep in (False, True):
            expected = moocore.is_nondominated(points, keep_weakly=keep)
            for engine in (kernel, forced("split")):
                assert np.array_equal(
                    engine.is_nondominated(points, keep_duplicates=keep), expected
                )


@pytest.mark.parametrize(("n", "p"), [(40, 2), (40, 3), (30, 5), (12, 20), (9, 32)])
@pytest.mark.parametrize("power", [-700, 700])
def test_units_change_no_bit(kernel, n, p, power):
    front, candidates = instances.convex(n, p, seed=0), instances.convex(4, p, seed=1)
    units = 2.0 ** (power // p + np.arange(p) % 3)
    factor = units.prod()
    for name in ("hypervolume", "contributions", "cumulative_hypervolume"):
        function = getattr(kernel, name)
        assert np.array_equal(function(front * units, units), function(front, 1) * factor)
    gains = kernel.improvement(front * units, candidates * units, units)
    assert np.array_equal(gains, kernel.improvement(front, candidates, 1) * factor)
    if p > 3:
        slopes = kernel.gradient(front, 1) * (factor / units)
        assert np.array_equal(kernel.gradient(front * units, units), slopes)
    assert np.array_equal(kernel.select(front * units, 4, units), kernel.select(front, 4, 1))


def test_threads_and_batches_change_no_bit(kernel):
    fronts = instances.convex(70, 10, batch_shape=2, seed=0)
    for function in (hvbatch.hypervolume, hvbatch.contributions):
        together = function(fronts, 1.1, workers=3)
        assert np.array_equal(together[1], function(fronts[1], 1.1, workers=1))


def test_ranks_by_bisection(kernel):
    points, _ = oracles.lattice(20, 4)
    size = native.kernel.thresholds()["bisected_layers"]
    layers = np.arange(size + 1) // len(points)
    stacked = np.resize(points, (size + 1, 4)) + layers[:, None]
    for n in (size, size + 1):
        assert np.array_equal(kernel.pareto_rank(stacked[:n]), layers[:n])


@pytest.mark.parametrize(
    ("n", "p"), [(300, 4), pytest.param(2100, 4, marks=pytest.mark.slow), (150, 6)]
)
def test_the_most_bounds(kernel, moocore, n, p):
    front = instances.hard(n, p)
    assert_close(kernel.hypervolume(front, 1), moocore.hypervolume(front, ref=1))
    assert_close(kernel.cumulative_hypervolume(front, 1)[-1], kernel.hypervolume(front, 1))


@pytest.mark.parametrize("p", [4, 9])
def test_max_boxes_is_exact_without_ties(kernel, p):
    front = instances.concave(14, p, seed=0)
    for region in ("dominated", "nondominated"):
        count = int(hvbatch.boxes(front, 1, region=region, backend="array").count)
        assert kernel.boxes(front, 1, region=region, max_boxes=count).count == count
        with pytest.raises(ValueError, match="max_boxes"):
            kernel.boxes(front, 1, region=region, max_boxes=count - 1)
    with pytest.raises(ValueError, match="max_boxes"):
        kernel.boxes(instances.concave(100, 30, seed=0), 1)


def test_merged_sides_may_underflow(kernel):
    base = instances.convex(40, 8, seed=0) - 1
    base[5, 0] = -1e-200
    front = np.hstack([base, base[:, :1]])
    assert_close(kernel.hypervolume(front, 0), forced("walk").hypervolume(front, 0))
