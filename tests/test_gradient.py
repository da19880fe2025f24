from fractions import Fraction

import numpy as np
import oracles
import pytest
from oracles import assert_close

from hvbatch import instances


def exact_slopes(points, ref):
    """Exact differences: the volume is linear in a coordinate until that meets another."""
    points = np.array([[Fraction(x) for x in point] for point in points.tolist()])
    step, whole, slopes = Fraction(1, 2**90), oracles.volume(points, ref), np.zeros(points.shape)
    for index in np.ndindex(points.shape):
        moved = points.copy()
        moved[index] += step
        slopes[index] = (oracles.volume(moved, ref) - whole) / step
    return slopes


@pytest.mark.parametrize("p", [1, 2, 3, 4, 6, 9])
def test_gradient_against_exact_differences(engine, p):
    points = np.random.default_rng(p).random((7, p))
    np.testing.assert_allclose(
        engine.gradient(points, 0.98), exact_slopes(points, 0.98), rtol=1e-12, atol=1e-15
    )


@pytest.mark.parametrize("p", [2, 3, 4])
def test_ties_follow_the_documented_convention(engine, p):
    for points in oracles.tie_heavy(p, 4, 7, p):
        place = np.argsort(np.lexsort(points.T))
        expected = np.round(exact_slopes(points + place[:, None] * 2.0**-30, 4))
        assert np.array_equal(engine.gradient(points, 4), expected)


@pytest.mark.parametrize(("n", "p"), [(300, 2), (300, 3), (300, 5)])
def test_eulers_identity(fast_engine, n, p):
    points = instances.concave(n, p, seed=0) - 1
    assert_close(
        (fast_engine.gradient(points, 0) * points).sum() / p, fast_engine.hypervolume(points, 0)
    )


def test_extreme_scales_and_infinite_volumes(engine):
    ref = np.array([2.0**600, 2.0**600, 2.0**-300, 2.0**-300])
    assert engine.gradient(np.zeros((1, 4)), ref).tolist() == [[-1, -1, -(2.0**900), -(2.0**900)]]
    for p in (2, 3):
        with pytest.raises(ValueError, match="front 0 is not finite"):
            engine.gradient(np.array([[-np.inf, 0.5, 1][:p], [0, 0, 0][:p]]), 2)
