import numpy as np
import oracles
import pytest
from oracles import assert_close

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


@pytest.mark.parametrize(
    ("n", "p"),
    [
        (128, 4),
        (129, 4),
        (300, 5),
        (255, 4),
        (256, 4),
        (1536, 3),
        (1800, 3),
        (2048, 4),
        (2049, 4),
        (2100, 5),
        pytest.param(33_000, 4, marks=pytest.mark.slow),
    ],
)
def test_large_fronts_against_differences_of_integers(kernel, moocore, n, p):
    """Volumes under 2^53 are exact in the peer, and so are their differences."""
    points = np.round(instances.concave(n, p, seed=n) * 300)
    candidates = np.round(instances.concave(40, p, seed=0) * 300 - np.arange(40)[:, None] / 2)
    whole, rows = moocore.hypervolume(points, ref=301), range(0, n, n // 6)
    expected = [whole - moocore.hypervolume(np.delete(points, i, 0), ref=301) for i in rows]
    assert kernel.contributions(points, 301)[rows].tolist() == expected
    expected = [moocore.hypervolume(points[: i + 1], ref=301) for i in rows]
    assert kernel.cumulative_hypervolume(points, 301)[rows].tolist() == expected
    expected = [moocore.hypervolume([*points, c], ref=301) - whole for c in candidates[::7]]
    assert kernel.improvement(points, candidates, 301)[::7].tolist() == expected


@pytest.mark.parametrize(("side", "p"), [(260, 3), (24, 4), (7, 6), (3, 9)])
def test_lattices_have_closed_forms(kernel, side, p):
    """Each point alone covers its unit cell, and each cell of the layer below is free."""
    points, volume = oracles.lattice(side, p)
    assert (kernel.contributions(points, side + 1) == 1).all()
    assert kernel.cumulative_hypervolume(points, side + 1)[-1] == volume
    assert (kernel.improvement(points, oracles.lattice(side - 1, p)[0], side + 1) == 1).all()


@pytest.mark.parametrize("p", [7, 8, 9, 15, 16, 17, 31, 32])
def test_every_width_of_ranks(fast_engine, p):
    if fast_engine.backend == "cuda" and p > 16:
        pytest.skip("beyond the CUDA kernels")
    points, candidates = oracles.tie_heavy(p, 2, 5, p, top=3).clip(max=2)
    assert fast_engine.contributions(points, 3).tolist() == oracles.contributions(points, 3)
    assert_close(
        fast_engine.improvement(points, candidates, 3), oracles.improvements(points, candidates, 3)
    )
    expected = [float(oracles.volume(points[: i + 1], 3)) for i in range(5)]
    assert fast_engine.cumulative_hypervolume(points, 3).tolist() == expected


@pytest.mark.parametrize("ref", [1e6, 1e70])
def test_a_very_far_reference_costs_no_digits(fast_engine, ref):
    points, candidates = instances.concave(14, 4, batch_shape=2, seed=0)
    assert_close(fast_engine.contributions(points, ref), oracles.contributions(points, ref))
    expected = oracles.improvements(points, candidates, ref)
    assert_close(fast_engine.improvement(points, candidates, ref), expected)
