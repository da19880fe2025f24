"""The CUDA source against the oracles: under the harness, and on a GPU where there is one."""

import gaussian_oracle
import numpy as np
import oracles
import pytest
from edge_cases import EDGE_CASES
from oracles import assert_close
from workloads import WORKLOADS, answer, as_for_large_fronts, assert_as_on_cpu, mixed_fronts

import hvbatch
from hvbatch import instances
from hvbatch._backends import tuning
from hvbatch._backends.cuda import small_volume
from hvbatch._backends.cuda.plan import Plan
from hvbatch._core.libraries import to_numpy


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


def test_any_layout_and_type_is_read_in_place(cuda):
    fronts = oracles.tie_heavy(0, 3, 12, 4) - 2
    for dtype in (np.float32, np.float16, np.int64, np.int8):
        view = cuda.convert(fronts.astype(dtype))[::-1, ::2, ::-1]
        expected = oracles.volumes(fronts[::-1, ::2], 2)
        assert to_numpy(hvbatch.hypervolume(view, 2, backend="cuda")).tolist() == expected
    subnormal = (fronts * 2.0**-140).astype(np.float32)
    assert cuda.hypervolume(subnormal, 2.0**-139).tolist() == oracles.volumes(subnormal, 2.0**-139)


def test_the_status_word_leads_to_the_usual_errors(cuda):
    large = np.array([[[0, 0, 0, 0]], [[2**53 + 1, 0, 0, 0]]])
    with pytest.raises(ValueError, match="too large for float64 to hold exactly in front 1, row 0"):
        cuda.hypervolume(large, 2**54)
    assert cuda.hypervolume(large, 1).tolist() == [1, 0]
    for points in (large, large[:0], large[..., :1]):
        with pytest.raises(ValueError, match="ref: expected finite numbers, got inf"):
            cuda.hypervolume(points, np.array(np.inf), maximize=True)


def _last_with(is_so):
    return max(n for n in range(1, 6000) if is_so(n))


def _steps_fit(n):
    plan = Plan.of("add", n, 3)
    return plan.shared(8 * (plan.table_words + plan.note_words))


@pytest.mark.parametrize("size", [tuning.CUDA_SMALL_SELECTION, 64, 128, _last_with(_steps_fit)])
@pytest.mark.slow
def test_both_sides_of_each_threshold_of_selection(cuda, size):
    for n in (size, size + 1):
        points = instances.concave(n, 3, seed=n)
        assert np.array_equal(cuda.select(points, 20, 2), hvbatch.select(points, 20, 2))


@pytest.mark.parametrize(
    "size",
    [
        *(16, 32, 64, 128, 254),  # crews, and ranks of one byte
        *(tuning.CUDA_SMALL_TABLES_MAX, tuning.CUDA_EXACT_MASK_MAX, tuning.CUDA_ONE_BLOCK_MAX),
    ],
)
@pytest.mark.slow
def test_both_sides_of_each_threshold_of_the_tables(cuda, moocore, size):
    for n in (size, size + 1):
        points = np.round(instances.concave(n, 3, seed=n), 3)
        assert_close(cuda.hypervolume(points, 2), moocore.hypervolume(points, ref=2))
        cloud = np.round(np.random.default_rng(n).random((n, 3)), 2)
        ranks = moocore.pareto_rank(cloud)
        assert np.array_equal(cuda.pareto_rank(cloud), ranks - ranks.min())


@pytest.mark.slow
def test_both_sides_of_each_size_of_crew(cuda, moocore):
    def lanes(n):
        plan = small_volume.plan_for(1, n, 6, 1)
        return plan.crew.lanes if plan else np.inf

    sizes = {_last_with(lambda n, most=most: lanes(n) <= most) for most in (32, 64, 128, 256)}
    for n in sizes | {size + 1 for size in sizes}:
        points = instances.concave(n, 6, seed=n)
        assert_close(cuda.hypervolume(points, 1), moocore.hypervolume(points, ref=1))


@pytest.mark.parametrize("p", [2, 3, 4])
@pytest.mark.slow
def test_coordinates_that_share_a_rounded_key(cuda, p):
    """Small fronts are sorted by the leading bits of the distance from their first row."""
    fronts = 1 + oracles.tie_heavy(p, 4, 30, p, top=9) * 2.0**-40
    fronts[:, 0], ref = [1 + 8 * 2.0**-40] * (p - 1) + [-1], 1 + 9 * 2.0**-40
    fronts[1::2, 0] = 1e6
    assert_close(cuda.hypervolume(fronts, ref), oracles.volumes(fronts, ref))


@pytest.mark.parametrize("room", [tuning.CUDA_SHARED_MAX, 0])
@pytest.mark.slow
def test_a_crew_whose_pool_overflows(cuda, moocore, monkeypatch, room):
    """It tries again with all shared memory, and then leaves the batch to the plain walk."""
    fronts = instances.concave(40, 6, batch_shape=2, seed=0)
    monkeypatch.setattr(tuning, "CUDA_CREW_POOL_ROUNDS", (0.01,))
    plan = small_volume.plan_for(2, 40, 6, 1)
    monkeypatch.setattr(tuning, "CUDA_SHARED_MAX", room or 8 * plan.table_words + 100)
    assert_close(cuda.hypervolume(fronts, 1), [moocore.hypervolume(f, ref=1) for f in fronts])


@pytest.mark.parametrize("n", [tuning.CUDA_NARROW_MAX, tuning.CUDA_NARROW_MAX + 1])
@pytest.mark.slow
def test_both_widths_of_rank(cuda, n):
    points, expected = oracles.lattice(n - 1, 2)
    assert cuda.hypervolume(points, n) == expected


@pytest.mark.parametrize("name", WORKLOADS)
@pytest.mark.slow
def test_the_code_for_the_largest_fronts(cuda, monkeypatch, name):
    as_for_large_fronts(monkeypatch)
    monkeypatch.setattr(tuning, "CUDA_NARROW_MAX", 0)
    fronts = mixed_fronts(2, 70, 3)
    assert_as_on_cpu(name, answer(name, cuda.convert(fronts), 1, backend="cuda"), fronts, 1)


@pytest.mark.parametrize(("side", "p"), [(9000, 2), (12, 4)])
@pytest.mark.slow
def test_lattices_have_closed_forms(cuda, side, p):
    points, expected = oracles.lattice(side, p)
    assert cuda.hypervolume(points, side + 1) == expected


def test_a_front_shared_by_many_teams_is_reproducible(cuda, moocore, monkeypatch):
    monkeypatch.setattr(tuning, "CUDA_ROUNDS_PER_PART", 16)
    fronts = instances.concave(500, 4, batch_shape=3, seed=0)
    fronts[1, 9:] = fronts[2, 200:] = 2
    assert Plan.of("volume", 500, 4).items > 3
    values = cuda.hypervolume(fronts, 1)
    assert_close(values, [moocore.hypervolume(front, ref=1) for front in fronts])
    assert values.tolist() == [cuda.hypervolume(front[front[:, 0] < 2], 1) for front in fronts]


@pytest.mark.parametrize("name", WORKLOADS)
@pytest.mark.slow
def test_order_pools_and_chunks_change_no_bit(emulate, monkeypatch, name):
    cupy, fronts = emulate(), mixed_fronts(7, 200, 4)
    monkeypatch.setattr(tuning, "CUDA_ROUNDS_PER_PART", 32)
    expected = answer(name, cupy.asarray(fronts), 1)
    assert_as_on_cpu(name, expected, fronts, 1)
    for cupy.order in (1, 2, 3):  # reversed, then shuffled
        if cupy.order == 3:
            monkeypatch.setattr(tuning, "CUDA_POOL_ROUNDS", 0.1)
            monkeypatch.setattr(tuning, "CUDA_WORKSPACE_BYTES", 200_000)
        np.testing.assert_equal(answer(name, cupy.asarray(fronts), 1), expected)


@pytest.mark.slow
def test_expectations_from_the_front_to_the_far_tail(cuda):
    """`pytest --emulate-gpu tests/test_expectation.py` has many more."""
    front, mean = (
        instances.concave(4, 3, seed=1),
        [[0.95, 0.97, 0.93], [3, 0.1, 0.8], [0.2, 0.3, 0]],
    )
    for std, ref in ((0, 1.1), (0.3, 1.1), (0.017, 1.1), (1e-9, 1.1), (0.3, 1.7e308)):
        gaussian_oracle.check(cuda, front, mean, std, ref)
    with pytest.raises(ValueError, match="max_boxes"):
        cuda.expected_improvement(front, mean, 1, 1.1, max_boxes=8)


@pytest.mark.slow
def test_cards_that_cannot_match_lanes(emulate):
    cupy, fronts = emulate(architecture=600), oracles.tie_heavy(0, 2, 12, 4)
    values = hvbatch.contributions(cupy.asarray(fronts), 4).get()
    assert values.tolist() == [oracles.contributions(front, 4) for front in fronts]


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
def test_queries_of_a_large_front(cuda, moocore, monkeypatch):
    monkeypatch.setattr(tuning, "CUDA_POOL_ROUNDS", 0.1)
    points, candidates = instances.concave(1100, 3, seed=0), 0.9 * instances.concave(3, 3, seed=1)
    whole = moocore.hypervolume(points, ref=1)
    expected = [moocore.hypervolume(np.vstack([points, c]), ref=1) - whole for c in candidates]
    assert_close(cuda.improvement(points, candidates, 1), expected, 1e-9)


def _masked_ties(p, n):
    fronts, mask = oracles.tie_heavy(p, 5, n, p), np.random.default_rng(p).random((5, n)) < 0.85
    fronts[..., -1] = np.clip(
        4 - fronts[..., 0] - fronts[..., -1] // 2, 0, 4
    )  # fewer are dominated
    fronts[~mask] = np.nan
    return fronts, mask


@pytest.mark.parametrize("p", [2, 3, 4, 6])
@pytest.mark.slow
def test_filter_and_ranks_are_exact(cuda, p):
    fronts, mask = _masked_ties(p, 80)
    fronts[0, 40:] *= np.where(np.arange(40) % 2, -1, 1)[:, None]  # with both zeros
    fronts[1, :5, 0] = np.inf
    ranks = cuda.pareto_rank(fronts, mask=mask)
    assert (ranks[~mask] == -1).all()
    for front, rows, found in zip(fronts, mask, ranks, strict=True):
        assert np.array_equal(found[rows], oracles.ranks(front[rows]))
    for keep in (False, True):
        flags = cuda.is_nondominated(fronts, keep_duplicates=keep, mask=mask)
        assert not flags[~mask].any()
        for front, rows, found in zip(fronts, mask, flags, strict=True):
            assert np.array_equal(found[rows], oracles.nondominated(front[rows], keep))


@pytest.mark.parametrize("method", ["add", "drop"])
@pytest.mark.parametrize("p", [2, 3, 4, 6])
@pytest.mark.slow
def test_greedy_choices_are_exact(cuda, p, method):
    fronts, mask = _masked_ties(p, 11)
    fronts[3:] /= 7  # which rounds, so that ties become near-ties
    ref = np.array([4, 4, 4, 4 / 7, 4 / 7])
    for k in (0, 2, 5, 8, 12):
        chosen = cuda.select(fronts, k, ref[:, None] * np.ones(p), method=method, mask=mask)
        assert not chosen[~mask].any()
        for front, rows, limit, found in zip(fronts, mask, ref, chosen, strict=True):
            assert np.array_equal(found[rows], oracles.greedy(front[rows], k, limit, method))


@pytest.mark.parametrize("method", ["add", "drop"])
@pytest.mark.slow
def test_whole_ranks_go_first(cuda, method):
    fronts, mask = _masked_ties(3, 16)
    for k in (1, 4, 9, 15):
        chosen = cuda.select(fronts, k, 4, method=method, by_rank=True, mask=mask)
        for front, rows, found in zip(fronts, mask, chosen, strict=True):
            ranks = oracles.ranks(front[rows])
            last = np.sort(ranks)[:k][-1]
            expected, rest = ranks < last, ranks == last
            expected[rest] = oracles.greedy(front[rows][rest], k - expected.sum(), 4, method)
            assert np.array_equal(found[rows], expected)


def _shared_rounds_max():
    return _last_with(lambda n: Plan.of("drop", n, 3).shared_by_rounds)


@pytest.mark.parametrize(
    ("p", "size"), [(2, 90), (4, 90), (3, _shared_rounds_max()), (3, tuning.CUDA_ONE_BLOCK_MAX)]
)
@pytest.mark.slow
def test_rounds_make_the_choices_of_the_steps(emulate, p, size):
    cupy = emulate()
    for n, k in ((size, size // 2), (size + 1, size // 2), (size, size - 1), (size + 1, 3)):
        points = instances.concave(n, p, seed=n)
        cupy.reset_counts()
        chosen = hvbatch.select(cupy.asarray(points), k, 1, method="drop").get()
        assert np.array_equal(chosen, hvbatch.select(points, k, 1, method="drop"))
        if k == n - 1:  # by now no first use is being checked
            assert "run_exactly" not in cupy.kernels


@pytest.mark.parametrize("scales", [(1e300, 1e300, 1e-5), (1e-310, 1e-200, 1), (-1e308, 1, 1)])
@pytest.mark.slow
def test_greedy_choices_at_any_scale(cuda, scales):
    points = oracles.lattice(3, 3)[0] / 3 * np.abs(scales)
    points[:, 0] += min(scales[0], 0)
    points[0, 1] = 5e-324
    ref = tuple(1.5 * np.abs(scales))
    for method in ("add", "drop"):
        assert np.array_equal(
            cuda.select(points, 4, ref, method=method), oracles.greedy(points, 4, ref, method)
        )


@pytest.mark.parametrize("p", [2, 3, 4])
@pytest.mark.slow
def test_cells_are_exact(cuda, p):
    fronts, mask = _masked_ties(p, 14)
    corners, counts = cuda.local_upper_bounds(fronts, 4, mask=mask)
    lower, upper, _ = cuda.boxes(fronts, 4, mask=mask)
    below, above, _ = cuda.boxes(fronts, 4, region="nondominated", mask=mask)
    centres = np.indices((5,) * p).reshape(p, -1, 1).T[0] - 0.5
    for b, (front, rows) in enumerate(zip(fronts, mask, strict=True)):
        found = sorted(map(tuple, corners[b, : counts[b]].tolist()))
        assert found == oracles.upper_bounds(front[rows], 4)
        assert (corners[b, counts[b] :] == 4).all()
        covered = (front[rows] < centres[:, None]).all(axis=2).any(axis=1)
        for low, high, expected in ((lower[b], upper[b], covered), (below[b], above[b], ~covered)):
            times = ((low < centres[:, None]) & (centres[:, None] < high)).all(axis=2).sum(axis=1)
            assert np.array_equal(times, expected)
    with pytest.raises(ValueError, match="max_boxes"):
        cuda.boxes(fronts, 4, mask=mask, max_boxes=lower[..., 0].size - 1)


@pytest.mark.parametrize("p", [2, 3, 4, 6])
@pytest.mark.slow
def test_slopes_are_exact(cuda, p):
    """With distinct even coordinates, the volume is linear over a step of 1."""
    points = 2.0 * np.random.default_rng(p).permuted(np.tile(np.arange(7), (p, 1)), axis=1).T
    steps = np.eye(points.size).reshape(-1, *points.shape)
    expected = np.array(oracles.volumes(points + steps, 14)) - float(oracles.volume(points, 14))
    assert cuda.gradient(points, 14).ravel().tolist() == expected.tolist()
    fronts, mask = _masked_ties(p, 20)
    assert np.array_equal(
        cuda.gradient(fronts, 4, mask=mask), hvbatch.gradient(fronts, 4, mask=mask)
    )


@pytest.mark.slow
def test_an_archive_moves_between_device_and_host(cuda):
    rounds, archive = oracles.tie_heavy(0, 12, 60, 3, top=40), hvbatch.Archive(40, batch_shape=2)
    rounds, before = rounds.reshape(6, 2, 60, 3), np.zeros(2)
    for turn, points in enumerate(np.concatenate([rounds, rounds - 1])):
        gains = to_numpy(archive.add(points if turn in (2, 9) else cuda.convert(points)))
        seen = np.concatenate([rounds, rounds - 1])[: turn + 1].swapaxes(0, 1).reshape(2, -1, 3)
        after = np.array(oracles.volumes(seen, 40))
        assert (gains == after - before).all() and (to_numpy(archive.hypervolume) == after).all()
        before = after
    with pytest.raises(ValueError, match="NaN in front 1, row 0"):
        archive.add(cuda.convert(np.array([[0, 0, 0], [0, np.nan, 0]])))
    assert (to_numpy(archive.hypervolume) == before).all()
