import numpy as np
import oracles
import pytest
from oracles import assert_close

import hvbatch
from hvbatch import instances


@pytest.mark.parametrize(
    ("make", "p", "ref"),
    [(instances.concave, 10, 1.0), (instances.convex, 15, 1.1), (instances.linear, 3, 11.0)],
)
def test_unbiased_with_an_honest_error(fast_engine, make, p, ref):
    front, repeats = make(15, p, seed=0), 400
    exact = hvbatch.hypervolume(front, ref)
    value, error = fast_engine.estimate_hypervolume(
        np.tile(front, (repeats, 1, 1)), ref, samples=256, seed=0
    )
    assert abs(value.mean() - exact) < 4 * value.std() / repeats**0.5
    assert 0.85 < np.sqrt((error**2).mean()) / value.std() < 1.15
    assert 0.9 < (abs(value - exact) < 2.04 * error).mean() < 0.99


def test_a_seed_gives_the_same_samples_on_every_backend(engine):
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
def test_the_error_covers_the_truth(kernel, front, ref, samples):
    value, error = kernel.estimate_hypervolume(
        np.tile(front, (200, 1, 1)), ref, samples=samples, seed=0
    )
    misses = abs(value - kernel.hypervolume(front, ref)) / error
    assert misses.max() < 6
    assert (misses < 2.04).mean() > 0.87
    assert np.sqrt((misses**2).mean()) > 0.05  # nor is it idly wide
