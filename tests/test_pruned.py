"""The split, cut short: estimates, bounds in greedy steps, and cells under the rounding."""

import pickle

import numpy as np
import oracles
import pytest
from engines import forced
from oracles import assert_close, das_dennis

import hvbatch
from hvbatch import instances
from hvbatch._backends import native

_RNG = np.random.default_rng(0)


def lattice(steps, p):
    return das_dennis(steps, p)[0] / steps


def noisy(points, noise):
    return points + noise * np.random.default_rng(1).random(points.shape)


FRONTS = {
    "concave": (instances.concave(50, 10, seed=0), 1.1),
    "far reference": (instances.concave(30, 20, seed=0), 100),
    "convex": (instances.convex(40, 17, seed=0), 1),
    "linear": (instances.linear(80, 9, seed=0), 1.1),
    "cloud": (_RNG.random((26, 30)), 1),
    "hard": (instances.hard(40, 10), 1),
    "lattice": (lattice(3, 9), 1.1),
    "noisy lattice": (noisy(lattice(2, 11), 1e-3), 1.1),
    "clusters": (noisy(np.repeat(instances.concave(8, 12, seed=0), 6, axis=0), 1e-4), 1.1),
}


def assert_honest(estimate, exact):
    misses = ((estimate.value - exact) / np.where(exact > 0, estimate.standard_error, 1)).ravel()
    assert (abs(misses) > 3).mean() <= 0.01
    assert abs(misses.mean()) < 0.3
    return np.sqrt((misses**2).mean())


@pytest.mark.parametrize("kind", FRONTS)
@pytest.mark.parametrize("effort", [{"samples": 2}, {"samples": 2000}, {"rtol": 2e-3}], ids=str)
def test_the_error_of_a_volume_is_honest(kernel, kind, effort):
    front, ref = FRONTS[kind]
    found = kernel.estimate_hypervolume(np.tile(front, (300, 1, 1)), ref, seed=0, **effort)
    assert 0.05 < assert_honest(found, forced("split").hypervolume(front, ref)) < 1.1
    assert (found.standard_error <= effort.get("rtol", 1) * found.value).all()


@pytest.mark.parametrize("kind", FRONTS)
def test_the_errors_of_contributions_are_honest(kernel, kind):
    front, ref = FRONTS[kind]
    front = np.vstack([front, front[:1], front[1:2] + 1e-3])  # four zeros, but for one
    exact = kernel.contributions(front, ref)
    found = kernel.estimate_contributions(np.tile(front, (600 // len(front), 1, 1)), ref, seed=0)
    assert assert_honest(found, exact) < 1.1
    assert (found.standard_error <= 0.02 * found.value).all()
    assert ((found.value == 0) == (exact == 0)).all()


def test_estimates_are_unbiased(kernel):
    front = instances.concave(18, 9, seed=0)
    value, _ = kernel.estimate_hypervolume(np.tile(front, (8000, 1, 1)), 1.1, samples=2, seed=0)
    assert 0 < abs(value.mean() - oracles.volume(front, 1.1)) < 4 * value.std() / 8000**0.5


def test_both_sides_of_the_size_that_is_estimated(kernel):
    size = native.kernel.thresholds()["exact_estimate"]
    for n in (size, size + 1):
        front = instances.concave(n, 9, seed=0)
        value, error = kernel.estimate_hypervolume(front, 1.1, rtol=0.01, seed=0)
        assert abs(value - oracles.volume(front, 1.1)) < 4 * error
        assert (error > 1e-12) == (n > size)


@pytest.mark.parametrize(("n", "p"), [(2000, 2), (2000, 3), (500, 4), (200, 6), (30, 10)])
def test_a_fine_tolerance_gets_the_exact_value(kernel, moocore, n, p):
    front = instances.concave(n, p, seed=0)
    assert_close(
        kernel.estimate_hypervolume(front, 1, rtol=1e-14).value, moocore.hypervolume(front, ref=1)
    )
    assert_close(
        kernel.estimate_contributions(front, 1, rtol=1e-14).value, kernel.contributions(front, 1)
    )


def test_what_the_split_cannot_take_goes_to_rays(kernel):
    size = native.kernel.thresholds()["short_rank"]
    front = instances.linear(size + 1, 9, seed=0)
    mask = np.arange(size + 1) < np.array([[size], [size + 1], [3]])
    value, error = kernel.estimate_hypervolume(front, 1.1, samples=256, mask=mask, seed=0)
    assert abs(value[0] - value[1]) < 4 * np.hypot(*error[:2]) < np.inf
    assert_close(value[2], float(oracles.volume(front[:3], 1.1)))


def test_threads_change_no_bit(kernel):
    front = noisy(lattice(2, 14), 1e-3)
    for function, options in (
        ("hypervolume", {}),
        ("estimate_hypervolume", {"rtol": 1e-8, "seed": 0}),
        ("estimate_contributions", {"seed": 0}),
        ("select", {"k": 95, "method": "drop"}),
        ("select", {"k": 80, "method": "drop", "rtol": 0.05}),
    ):
        one, three = (
            getattr(kernel, function)(front, ref=1.1, workers=count, **options) for count in (1, 3)
        )
        np.testing.assert_array_equal(one, three)


@pytest.mark.parametrize(
    ("front", "ref"),
    [
        (noisy(lattice(3, 9), 1e-4), 1.1),
        (noisy(lattice(2, 13), 1e-3), 1.1),
        (instances.concave(130, 11, seed=0) ** 4, 1.1),
        (instances.concave(110, 12, seed=0), 300),
    ],
)
def test_closed_cells_stay_under_the_rounding(kernel, front, ref):
    assert_close(kernel.hypervolume(front, ref), forced("walk").hypervolume(front, ref), 5e-13)


def test_both_sides_of_the_counted_pivot(kernel, moocore):
    size = native.kernel.thresholds()["counted_pivot"]
    for n in (size, size + 1):
        front = instances.convex(n, 5, seed=0)
        assert_close(forced("split").hypervolume(front, 1), moocore.hypervolume(front, ref=1))


@pytest.mark.parametrize("method", ["add", "drop"])
@pytest.mark.parametrize(
    "front",
    [
        instances.concave(44, 7, seed=0),
        instances.convex(40, 8, seed=0),
        instances.linear(36, 10, seed=0),
        noisy(lattice(2, 8), 1e-15),
        np.round(instances.concave(40, 9, seed=0), 1),
        instances.hard(32, 8),
    ],
    ids=lambda front: str(front.shape),
)
def test_bounds_make_the_choices_of_the_walk(kernel, front, method):
    for k in (3, len(front) // 2, len(front) - 2):
        expected = forced("walk").select(front, k, 1.1, method=method)
        assert (kernel.select(front, k, 1.1, method=method) == expected).all()
        assert (forced("split").select(front, k, 1.1, method=method) == expected).all()


@pytest.mark.parametrize("method", ["add", "drop"])
def test_each_step_is_within_about_the_tolerance(kernel, method):
    front, rtol = instances.concave(64, 10, seed=0), 0.05
    sizes = range(30, 50) if method == "add" else range(59, 39, -1)
    choices = [kernel.select(front, k, 1.1, method=method, rtol=rtol) for k in sizes]
    for before, after in zip(choices, choices[1:], strict=False):  # noqa: RUF007
        (moved,) = np.flatnonzero(before != after)
        if method == "add":
            values = kernel.improvement(front[before], front, 1.1)
            assert values[moved] >= (1 - rtol) * values.max()
        else:
            values = kernel.contributions(front, 1.1, mask=before)
            assert values[moved] <= (1 + rtol) * values[before].min()


def test_a_tolerance_allows_the_exact_choice(engine):
    fronts = oracles.tie_heavy(0, 3, 9, 3)
    for method in ("add", "drop"):
        expected = [oracles.greedy(front, 4, 4, method) for front in fronts]
        assert (engine.select(fronts, 4, 4, method=method, rtol=0.05) == expected).all()


@pytest.mark.parametrize("power", [-45, 40])
def test_units_with_points_near_an_axis(kernel, power):
    """No power of two keeps every product of these gaps in range."""
    front = instances.concave(24, 20, seed=0)
    front[0], front[1], front[2, 3] = 1e-40, 0, 1e-305
    front[0, 0] = front[1, 1] = 1
    unit = 2.0**power
    for function in (kernel.hypervolume, kernel.contributions, kernel.cumulative_hypervolume):
        assert_close(function(front * unit, 1.1 * unit), function(front, 1.1) * unit**20)
    value, error = kernel.estimate_contributions(front * unit, 1.1 * unit, seed=0)
    assert (abs(value - kernel.contributions(front, 1.1) * unit**20) <= 5 * error).all()
    for method in ("add", "drop"):
        chosen = kernel.select(front * unit, 20, 1.1 * unit, method=method)
        assert (chosen == kernel.select(front, 20, 1.1, method=method)).all()


@pytest.mark.parametrize("ref", [1e9, 4e9, 1e30])
def test_a_far_reference_in_32_objectives(kernel, ref):
    front = instances.concave(9, 32, seed=0)

    def rounded(volume):
        return float(volume) if volume < 2**1024 else np.inf

    volumes = [oracles.volume(front[: k + 1], ref) for k in range(9)]
    assert_close(kernel.cumulative_hypervolume(front, ref), list(map(rounded, volumes)))
    alone = [volumes[-1] - oracles.volume(np.delete(front, i, 0), ref) for i in range(9)]
    assert_close(kernel.contributions(front, ref), list(map(rounded, alone)))
    assert_close(kernel.improvement(front[:-1], front[-1:], ref), [rounded(alone[-1])])
    longer = instances.concave(13, 32, seed=0)
    assert_close(kernel.cumulative_hypervolume(longer, ref)[-1], kernel.hypervolume(longer, ref))


@pytest.mark.parametrize(("steps", "p"), [(2, 15), (3, 9), (6, 6)])
def test_archives_and_improvements_of_lattices(kernel, steps, p):
    front = np.random.default_rng(0).permutation(lattice(steps, p))
    curve, half = kernel.cumulative_hypervolume(front, 1.1), len(front) // 2
    archive = hvbatch.Archive(1.1, backend="native")
    assert_close(archive.add(front[:half]), curve[half - 1])
    assert_close(archive.add(front[half]), kernel.improvement(front[:half], front[half:], 1.1)[0])
    archive = pickle.loads(pickle.dumps(archive))
    assert archive.add(front[0]) == 0
    assert_close(archive.add(front[::-1]), curve[-1] - curve[half], 1e-9)
    assert_close(archive.hypervolume, curve[-1])
    assert archive.front.count == len(front)
    points = front[:40] - 0.01
    assert_close(archive.improvement(points), kernel.expected_improvement(front, points, 0, 1.1))


@pytest.mark.parametrize("algorithm", ["walk", "split"])
def test_gains_without_bounds(kernel, algorithm):
    fronts, backend = oracles.tie_heavy(0, 3, 12, 5), native.NativeBackend(algorithm)
    archive = hvbatch.Archive(4, batch_shape=3, backend="native")
    archive.add(fronts[:, :5])
    archive._store = archive._store._replace(is_crowded=True, backend=backend)
    before, after = oracles.volumes(fronts[:, :5], 4), oracles.volumes(fronts, 4)
    assert_close(archive.add(fronts[:, 5:]), np.subtract(after, before))
    assert_close(archive.hypervolume, after)
