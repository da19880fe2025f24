"""expected_improvement, and the slopes of it and of improvement."""

import tracemalloc

import numpy as np
import oracles
import pytest
from engines import forced, operate
from gaussian_oracle import check, with_slopes
from oracles import assert_close

import hvbatch
from hvbatch import instances
from hvbatch._backends import native


@pytest.mark.parametrize(("n", "p"), [(0, 1), (2, 1), (0, 3), (9, 2), (5, 3), (3, 4), (2, 5)])
def test_values_and_slopes_near_the_front(engine, n, p):
    rng = np.random.default_rng(p)
    std = rng.choice([0, 0.02, 0.1, 0.5, 30], (5, p))
    check(engine, instances.concave(n, p, seed=0), rng.uniform(-0.2, 1.2, (5, p)), std, 1.1)


@pytest.mark.parametrize("p", [6, 7, 8, 9, 17])
def test_every_unrolled_loop_and_the_general_one(fast_engine, p):
    """Two points that share all but three coordinates keep the oracle's grid small."""
    rng, front = np.random.default_rng(p), np.full((2, p), -np.inf)
    front[:, [0, p // 2, -1]] = instances.concave(2, 3, seed=0)
    check(fast_engine, front, rng.uniform(0, 1, (3, p)), rng.uniform(0.01, 0.3, (3, p)), 1.1)


def test_ties_duplicates_and_infinite_points(engine):
    front, mean = oracles.tie_heavy(3, 1, 9, 3)[0], oracles.tie_heavy(4, 1, 4, 3)[0]
    front[0] = [-np.inf, 3, 3]
    check(engine, front, mean, [0.5, 0, 1], 4)
    check(engine, front, mean, -0.0, 4)


def test_one_axis_from_the_centre_to_the_last_float(fast_engine):
    mean = np.concatenate([np.linspace(-9, 39, 97), np.geomspace(40, 1e150, 24)])[:, None]
    check(fast_engine, np.empty((0, 1)), mean, 1, 0)
    assert_close(
        fast_engine.expected_improvement(np.empty((0, 1)), [[30]], 1, 0), [1.631956734091401e-199]
    )


@pytest.mark.parametrize("std", [0.05, 0.017, 0.01, 1e-3, 1e-9, 1e-30, 1e-120])
def test_deep_in_the_dominated_region(fast_engine, std):
    """No one scale per axis serves: the cells that count are small on different axes."""
    mean = [[0.95, 0.97, 0.93], [3, 0.1, 0.8], [0.2, 0.3, 0.1], [1.0, 0.75, 0.9], [2, 2, 2]]
    check(fast_engine, instances.concave(4, 3, seed=1), mean, std, 1.1)


@pytest.mark.parametrize(
    ("front", "mean", "std", "ref"),
    [
        ([[0, 0]], [[-1.5e308, -1e-300]], [1e300, 1e-301], [1.5e308, 1e-300]),  # a span overflows
        ([[0, 0]], [[1.7e308, -1e-9]], [1e308, 1e-9], [-1.7e308, 1e-9]),
        ([[0, 0]], [[-1e308, 0]], [1.7e308, 1e-9], [1.7e308, 1e-9]),
        ([[1, 3], [3, 1]], [[2, 2], [0, 2]], 0.5, 1.7e308),  # the near sides still have slopes
        ([[1, 3], [3, 1]], [[0, 2], [9, 9]], [0, 0.1], [5, 1e250]),
        ([[0, 0, 0]], [[-1e200, -1e200, -1e-250]], [1e199, 0, 1e-251], [1e200, 1e200, 1e-250]),
        ([[0, 0, 0]], [[-1e-200, -1e-200, 0]], 1e-200, [1e-200, 1e-200, 1e300]),
        ([[0]], [[45e300]], 1e300, 1),  # only the density underflows
        ([[1, 3], [3, 1]], [[2, 2], [2.5, 1.5]], 5e-324, 4),
        ([[1e9, 1], [1e9 + 1e-6, 0.5]], [[1e9, 0.7]], [1e3, 0.2], [1e9 + 2e-6, 2]),  # thin cells
    ],
)
def test_extreme_scales(fast_engine, front, mean, std, ref):
    check(fast_engine, front, mean, std, ref)


def test_maximising_mirrors_the_slope_in_the_mean(engine):
    front, mean, sign = (
        instances.concave(5, 3, seed=0),
        instances.linear(4, 3, seed=0),
        np.array([1, -1, 1]),
    )
    plain = with_slopes(engine, front, mean, 0.1, 1)
    mirrored = with_slopes(engine, front * sign, mean * sign, 0.1, sign, maximize=sign < 0)
    for ours, theirs in zip(mirrored, (plain.value, plain.mean * sign, plain.std), strict=True):
        assert np.array_equal(ours, theirs)


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("p", [2, 3, 5, 9])
def test_the_bits_depend_on_nothing_else(kernel, p, log):
    rng, fronts = np.random.default_rng(0), instances.concave(20, p, batch_shape=3, seed=0)
    mean, std = rng.uniform(0, 1.5, (23, p)), 10.0 ** rng.uniform(-4, 0, (23, 1))
    whole = with_slopes(kernel, fronts, mean, std, 1.1, log)
    padded = np.vstack([fronts[1], np.full((3, p), 2.0)])[::-1]
    for rows in (slice(None), slice(7, 8), slice(None, None, -3)):
        for batch in (mean[rows], mean[rows, None]):
            own = std[rows].reshape(*batch.shape[:-1], 1)
            part = with_slopes(kernel, padded, batch, own, 1.1, log, workers=1)
            for ours, theirs in zip(part, whole, strict=True):
                assert np.array_equal(ours.ravel(), theirs[1, rows].ravel())


@pytest.mark.parametrize(("n", "p"), [(60, 4), (14, 7), (700, 3)])
def test_no_spread_is_the_improvement(fast_engine, n, p):
    fronts, mean = (
        instances.concave(n, p, batch_shape=2, seed=0),
        1.3 * instances.linear(300, p, seed=1),
    )
    ours = with_slopes(fast_engine, fronts, mean, 0, 1)
    assert_close(ours.value, fast_engine.improvement(fronts, mean, 1))
    faces = operate(fast_engine, "improvement_slopes", fronts, 1, candidates=mean)
    assert_close(ours.mean, faces, 1e-11)
    assert not ours.std.any()


def test_against_sampling(fast_engine):
    front, mean, std = instances.concave(12, 3, seed=0), np.full((1, 3), 0.55), [0.1, 0.3, 0.0]
    gains = hvbatch.improvement(front, np.random.default_rng(0).normal(mean, std, (40_000, 3)), 1)
    expected = fast_engine.expected_improvement(front, mean, std, 1)[0]
    assert abs(expected - gains.mean()) < 4 * gains.std() / 200


@pytest.mark.parametrize("n", [80, 135])
def test_cells_in_one_segment_and_in_several(kernel, n):
    front, rng = instances.concave(n, 8, seed=0), np.random.default_rng(0)
    cells = hvbatch.boxes(front, 1, region="nondominated").count
    assert (cells > native.kernel.expectation_segment(n, 8)) == (n > 100)
    mean, std = rng.uniform(0.1, 0.9, (6, 8)), np.array([0, 0, 0.1, 0.1, 1e-3, 1e-3])[:, None]
    mean[0] /= 2
    ours = with_slopes(kernel, front, mean, std, 1, log=True)
    assert_close(np.exp(ours.value[:2]), kernel.improvement(front, mean[:2], 1))
    # Other axes make other cells, in another order.
    turned = with_slopes(kernel, front[:, ::-1], mean[:, ::-1], std, 1, log=True)
    assert_close(turned.value, ours.value)
    np.testing.assert_allclose(turned.mean[:, ::-1], ours.mean, 1e-10)
    assert kernel.expected_improvement(front, mean[:1], 0.1, 1, max_boxes=cells) > 0
    with pytest.raises(ValueError, match="max_boxes"):
        kernel.expected_improvement(front, mean[:1], 0.1, 1, max_boxes=cells - 1)


def test_cells_that_do_not_come_from_the_walk(kernel):
    check(
        forced("split"), oracles.tie_heavy(0, 1, 12, 4)[0], [[1, 2, 0.5, 3], [4, 4, 4, 4]], 0.07, 4
    )


def test_the_limit_on_boxes_is_per_front(engine):
    fronts = instances.concave(4, 2, batch_shape=70, seed=0)
    assert engine.expected_improvement(fronts, [[0, 0]], 1, 1, max_boxes=5).shape == (70, 1)
    with pytest.raises(ValueError, match=r"max_boxes: .* more than 4 boxes"):
        engine.expected_improvement(fronts, [[0, 0]], 1, 1, max_boxes=4)


def test_array_code_holds_no_table_of_cells_by_candidates():
    front, mean = instances.concave(100, 5, seed=0), instances.linear(1000, 5, seed=0)
    hvbatch.expected_improvement(front, mean[:1], 0.1, 1, backend="array")
    tracemalloc.start()
    hvbatch.expected_improvement(front, mean, 0.1, 1, backend="array")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 8 * len(mean) * hvbatch.boxes(front, 1).count / 2


def test_nothing_to_answer(engine):
    assert with_slopes(engine, np.ones((3, 2, 2)), np.empty((0, 2)), 1, 4).std.shape == (3, 0, 2)
    assert engine.expected_improvement(np.ones((0, 2, 2)), [[1, 1]], 1, 4, log=True).shape == (0, 1)


@pytest.mark.parametrize(
    ("mean", "std", "message"),
    [
        ([[0, np.nan]], 1, "mean: NaN in front 0, row 0"),
        ([[0, np.inf]], 1, "mean: an infinite value"),
        ([[[0, 0]], [[0, 0]]], [[[1]], [[np.nan]]], "std: NaN in front 1, row 0"),
        ([[0, 0]], -1, "std: a negative"),
        ([[0, 0]], np.inf, "std: a negative or infinite"),
        ([[0, 0]], [1, 1, 1], "std: expected a shape that broadcasts"),
        ([0, 0], 1, r"mean: expected shape \(..., c, 2\)"),
    ],
)
def test_bad_candidates(mean, std, message):
    with pytest.raises(ValueError, match=message):
        hvbatch.expected_improvement([[1, 1]], mean, std, 2, log=True)


def _faces_of_integers(front, candidates, ref):
    """The improvement is linear from one integer to the next."""
    steps = np.eye(candidates.shape[1])
    after = [oracles.improvements(front, candidates + step, ref) for step in steps]
    return (np.array(after) - oracles.improvements(front, candidates, ref)).T


@pytest.mark.parametrize("p", [1, 2, 3, 4, 6])
def test_slopes_of_the_improvement_are_those_towards_worse(engine, p):
    fronts, candidates = oracles.tie_heavy(p, 2, 8, p), oracles.tie_heavy(9, 1, 12, p, top=6)[0] - 1
    expected = [_faces_of_integers(front, candidates, 4) for front in fronts]
    assert np.array_equal(
        operate(engine, "improvement_slopes", fronts, 4, candidates=candidates), expected
    )
    mirrored = operate(engine, "improvement_slopes", -fronts, -4, True, candidates=-candidates)
    assert np.array_equal(-mirrored, expected)


@pytest.mark.parametrize(("n", "p"), [(30, 4), (40, 10), (20, 18), (3000, 3), (400, 6)])
def test_the_walk_and_the_split_give_the_same_faces(kernel, n, p):
    front = np.round(instances.concave(n, p, seed=0) * 7 * (1 + 9 * (n > 99)))
    candidates, ref = np.maximum(front[:140:3] - (np.arange(p) % 2), 0), front.max() + 1
    steps = [kernel.improvement(front, candidates + step, ref) for step in np.eye(p)]
    expected = (np.array(steps) - kernel.improvement(front, candidates, ref)).T
    for algorithm in ("walk", "split"):
        faces = operate(forced(algorithm), "improvement_slopes", front, ref, candidates=candidates)
        assert np.array_equal(faces, expected)


def test_faces_at_extreme_scales(fast_engine):
    front, candidates = oracles.tie_heavy(0, 2, 6, 3)
    units = 2.0 ** np.array([700, -700, 100])
    faces = operate(
        fast_engine,
        "improvement_slopes",
        front * units,
        4 * units,
        candidates=(candidates - 1) * units,
    )
    assert np.array_equal(faces, _faces_of_integers(front, candidates - 1, 4) * (2.0**100 / units))
    endless = operate(
        fast_engine, "improvement_slopes", [[1, 3], [3, 1]], 4, candidates=[[-np.inf, 2]]
    )
    assert endless.tolist() == [[-2, -np.inf]]
