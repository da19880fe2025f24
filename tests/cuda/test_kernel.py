"""The CUDA source against the oracles: under the harness, and on a GPU where there is one."""

import numpy as np
import oracles
import pytest
from edge_cases import EDGE_CASES
from oracles import assert_close

from hvbatch import instances
from hvbatch._backends import tuning
from hvbatch._backends.cuda.plan import Plan


@pytest.mark.slow
def test_edge_cases(cuda):
    for name, (points, ref, expected) in EDGE_CASES.items():
        points = np.array(points, float)
        assert cuda.hypervolume(points, ref) == expected, name
        if len(points) == 1 and len(ref) <= 4:
            assert cuda.improvement(points[:0], points, ref) == expected, name


@pytest.mark.parametrize("p", [2, 3, 4, 6, 10, 16])
@pytest.mark.slow
def test_tie_heavy_fronts_are_exact(cuda, p):
    fronts = oracles.tie_heavy(p, 5, 20 if p < 9 else 6, p)
    assert cuda.hypervolume(fronts, 4).tolist() == oracles.volumes(fronts, 4)


def test_real_coordinates_signs_and_masks(cuda):
    fronts, mask = instances.concave(30, 4, batch_shape=3, seed=0), np.arange(30) % 7 > 0
    expected = oracles.volumes(fronts[:, mask], 11)
    fronts[:, ~mask] = np.nan
    assert_close(cuda.hypervolume(-fronts, -11, maximize=True, mask=mask), expected)
    with pytest.raises(ValueError, match="NaN in front 0, row 0"):
        cuda.hypervolume(fronts, 1)


LAST_IN_SHARED_MEMORY = max(n for n in range(1, 2000) if Plan(n, 3, False).shared_bytes)


@pytest.mark.parametrize("size", [64, 128, 256, LAST_IN_SHARED_MEMORY, tuning.CUDA_EXACT_MASK_MAX])
@pytest.mark.slow
def test_both_sides_of_each_specialisation(cuda, moocore, size):
    for n in (size, size + 1):
        points = np.round(instances.concave(n, 3, seed=n), 3)
        assert_close(cuda.hypervolume(points, 2), moocore.hypervolume(points, ref=2))


@pytest.mark.parametrize(("side", "p"), [(9000, 2), (12, 4)])
@pytest.mark.slow
def test_lattices_have_closed_forms(cuda, side, p):
    points, expected = oracles.lattice(side, p)
    assert cuda.hypervolume(points, side + 1) == expected


def test_a_front_shared_by_many_blocks_is_reproducible(cuda, monkeypatch):
    monkeypatch.setattr(tuning, "CUDA_BOUNDS_PER_PART", 100)
    fronts = instances.concave(40, 4, batch_shape=3, seed=0)
    fronts[1, 9:] = fronts[2, 20:] = 2
    assert Plan(40, 4, False).parts_by_size[6] > 3
    values = cuda.hypervolume(fronts, 1)
    assert_close(values, oracles.volumes(fronts, 1))
    assert values.tolist() == [cuda.hypervolume(front[front[:, 0] < 2], 1) for front in fronts]


@pytest.mark.parametrize("bounds_per_part", [200, 10**9])
def test_a_full_pool_is_retried_and_chunks_change_nothing(cuda, monkeypatch, bounds_per_part):
    monkeypatch.setattr(tuning, "CUDA_BOUNDS_PER_PART", bounds_per_part)
    fronts = instances.concave(40, 4, batch_shape=3, seed=0)
    fronts[1, 2:] = 2
    expected = cuda.hypervolume(fronts, 1)
    monkeypatch.setattr(tuning, "CUDA_POOL_ROUNDS", 0.02)
    monkeypatch.setattr(tuning, "CUDA_WORKSPACE_BYTES", 7000)
    assert cuda.hypervolume(fronts, 1).tolist() == expected.tolist()


@pytest.mark.parametrize("p", [2, 3, 4, 6])
@pytest.mark.slow
def test_queries_are_exact(cuda, p):
    fronts, candidates = (
        oracles.tie_heavy(p, 2, 10, p),
        oracles.tie_heavy(0, 1, 12, p, top=5)[0] - 1,
    )
    assert cuda.contributions(fronts, 4).tolist() == [oracles.contributions(f, 4) for f in fronts]
    expected = [oracles.improvements(front, candidates, 4) for front in fronts]
    assert cuda.improvement(fronts, candidates, 4).tolist() == expected
    expected = [oracles.volume(fronts[0, : i + 1], 4) for i in range(10)]
    assert cuda.cumulative_hypervolume(fronts[0], 4).tolist() == expected


@pytest.mark.slow
def test_contributions_keep_their_digits(cuda):
    points = instances.concave(10, 8, seed=0)
    assert_close(cuda.contributions(points, 11), oracles.contributions(points, 11))
    infinite = np.array([[-np.inf, 3, 3], [-np.inf, 3, 3], [1, 1, 1], [3, -np.inf, 3]])
    assert cuda.contributions(infinite, 4).tolist() == [0, 0, 22, np.inf]


@pytest.mark.slow
def test_queries_in_global_memory_and_small_pools(cuda, moocore, monkeypatch):
    monkeypatch.setattr(tuning, "CUDA_POOL_ROUNDS", 0.05)
    points, candidates = instances.concave(1100, 3, seed=0), 0.9 * instances.concave(3, 3, seed=1)
    whole = moocore.hypervolume(points, ref=1)
    expected = [moocore.hypervolume(np.vstack([points, c]), ref=1) - whole for c in candidates]
    assert_close(cuda.improvement(points, candidates, 1), expected, 1e-9)


def test_select_runs_on_the_kernel(cuda):
    points = oracles.tie_heavy(1, 1, 7, 3)[0]
    for method in ("add", "drop"):
        assert np.array_equal(
            cuda.select(points, 4, 4, method=method), oracles.greedy(points, 4, 4, method)
        )
