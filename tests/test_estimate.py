import numpy as np
import oracles
import pytest
from oracles import assert_close

import hvbatch
from hvbatch import instances
from hvbatch._backends import native


@pytest.fixture
def by_rays(fast_engine, monkeypatch):
    """The kernel keeps its rays for what the split cannot take."""
    monkeypatch.setattr(native.NativeBackend, "estimates", lambda *_: None)
    return fast_engine


@pytest.mark.parametrize(
    ("make", "p", "ref"),
    [(instances.concave, 10, 1.0), (instances.convex, 15, 1.1), (instances.linear, 3, 11.0)],
)
def test_rays_are_unbiased_with_an_honest_error(by_rays, make, p, ref):
    front, repeats = make(15, p, seed=0), 400
    exact = hvbatch.hypervolume(front, ref)
    value, error = by_rays.estimate_hypervolume(
        np.tile(front, (repeats, 1, 1)), ref, samples=256, seed=0
    )
    assert abs(value.mean() - exact) < 4 * value.std() / repeats**0.5
    assert 0.85 < np.sqrt((error**2).mean()) / value.std() < 1.15
    assert 0.9 < (abs(value - exact) < 2.04 * error).mean() < 0.99


def test_a_seed_gives_the_same_rays_on_every_backend(engine, monkeypatch):
    monkeypatch.setattr(native.NativeBackend, "estimates", lambda *_: None)
    fronts = oracles.tie_heavy(0, 3, 20, 6)
    expected = hvbatch.estimate_hypervolume(fronts, 4, samples=1000, seed=5, backend="array")
    assert_close(engine.estimate_hypervolume(fronts, 4, samples=1000, seed=5), expected, 1e-9)
    assert (
        engine.estimate_hypervolume(fronts, 4, samples=1000, seed=6).value != expected.value
    ).all()


@pytest.mark.parametrize("p", [32, 33, 100])
def test_many_objectives_against_a_closed_form(fast_engine, p):
    # A cube of side 1/8, with a slab 3/8 thick on each face.
    points = np.where(np.eye(p, dtype=bool), 0.5, 0.875)
    value, error = fast_engine.estimate_hypervolume(points, 1, samples=4096, seed=0)
    assert abs(value - (1 + 3 * p) * 0.125**p) < 4 * error < 0.2 * value


def test_cases_without_randomness(engine):
    fronts = np.array([[[1.0, 2], [9, 9]], [[9, 9], [9, 9]], [[-np.inf, 1], [0, 0]]])
    value, error = engine.estimate_hypervolume(fronts, 4, samples=50, seed=0)
    assert_close(value, [6, 0, np.inf])
    assert (error < 1e-14).all()


def test_bad_settings():
    with pytest.raises(ValueError, match="samples: expected at least 2"):
        hvbatch.estimate_hypervolume([[0, 0]], 1, samples=1)
    for function in (hvbatch.estimate_hypervolume, hvbatch.estimate_contributions):
        for rtol in (0, -1, np.nan, np.inf):
            with pytest.raises(ValueError, match="rtol: expected"):
                function([[0, 0]], 1, rtol=rtol)
        with pytest.raises(TypeError, match="rtol: expected a number"):
            function([[0, 0]], 1, rtol="1%")
    with pytest.raises(ValueError, match="rtol: expected a finite number of at least 0"):
        hvbatch.select([[0, 0]], 1, 1, rtol=-0.1)
    with pytest.raises(TypeError, match="seed: expected"):
        hvbatch.estimate_hypervolume([[0, 0]], 1, seed="x")


@pytest.mark.parametrize(
    ("front", "ref"),
    [
        (np.random.default_rng(6).random((14, 30)), 1),  # one box holds nearly all
        (np.random.default_rng(0).random((25, 20)), 1),
        (instances.convex(20, 24, seed=0), 1),  # the boxes hardly overlap
        (instances.concave(20, 12, seed=0), 100),  # they nearly coincide
        (instances.linear(30, 8, seed=0), 1.1),
        (instances.concave(50, 2, seed=0), 1),
        (instances.hard(24, 8), 1),
        (np.array([[0, 0, 0.5], [0.999, 0.999, 0]]), 1),
    ],
)
@pytest.mark.parametrize("samples", [256, 4096])
def test_the_error_of_rays_covers_the_truth(kernel, monkeypatch, front, ref, samples):
    monkeypatch.setattr(native.NativeBackend, "estimates", lambda *_: None)
    value, error = kernel.estimate_hypervolume(
        np.tile(front, (200, 1, 1)), ref, samples=samples, seed=0
    )
    misses = abs(value - kernel.hypervolume(front, ref)) / error
    assert misses.max() < 6
    assert (misses < 2.04).mean() > 0.87
    assert np.sqrt((misses**2).mean()) > 0.05  # nor is it idly wide


@pytest.mark.parametrize("p", [6, 33])
def test_rays_work_on_each_front_until_its_tolerance(by_rays, p):
    thickness = np.array([0.5, 0.86, 0.7])[:, None, None]
    fronts = np.where(np.eye(p, dtype=bool), thickness, 0.875)
    exact = 0.125**p * (1 + p * (0.875 - thickness.ravel()) / 0.125)
    value, error = by_rays.estimate_hypervolume(fronts, 1, rtol=2e-3, samples=2, seed=0)
    assert (error <= 2e-3 * value).all()
    assert (abs(value - exact) < 4 * error).all()
    alone = by_rays.estimate_hypervolume(fronts[:1], 1, rtol=2e-3, seed=0)
    assert_close(alone.value, value[:1])


def test_a_tolerance_on_cases_without_randomness(engine):
    fronts = np.array([[[1.0, 2], [9, 9]], [[9, 9], [9, 9]], [[-np.inf, 1], [0, 0]]])
    value, error = engine.estimate_hypervolume(fronts, 4, rtol=1e-17, seed=0)
    assert_close(value, [6, 0, np.inf])
    assert (error <= 6.1e-17).all()


def test_contributions_on_every_backend(engine):
    fronts = oracles.tie_heavy(0, 3, 9, 4)
    value, error = engine.estimate_contributions(fronts, 4, seed=0)
    assert_close(value, [oracles.contributions(front, 4) for front in fronts])
    assert (error <= 1e-12 * value).all()
    assert engine.estimate_contributions(fronts[:0], 4).value.shape == (0, 9)
    assert engine.estimate_contributions(fronts[:, :0], 4).standard_error.shape == (3, 0)
