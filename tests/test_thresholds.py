"""Both sides of every size at which a backend changes method."""

import numpy as np
import oracles
import pytest
from engines import forced
from oracles import assert_close

import hvbatch
from hvbatch import hypervolume, instances
from hvbatch._backends import native
from hvbatch._lockstep import tuning


def around(name):
    size = native.kernel.thresholds()[name]
    return size - 1, size, size + 1


def with_ties(points):
    """Rounds half the rows, which leaves most points non-dominated."""
    points[::2] = np.round(points[::2] * 512) / 512
    return points


@pytest.mark.parametrize(
    ("threshold", "objectives"),
    [
        ("filter", (2, 3, 5)),
        ("narrow_mask", (3, 4, 6)),
        ("skipping", (4,)),
        ("counted_sort", (2, 4)),
        ("network_sort", (2, 3)),
        ("radix_sort", (2, 3)),
        ("exact_mask", (4, 5)),
        ("parallel_rank", (3, 4)),
        ("short_rank", (4,)),
    ],
)
def test_kernel_sizes(kernel, moocore, threshold, objectives):
    for p in objectives:
        for n in around(threshold):
            points = instances.concave(n, p, seed=n)
            for front in (points, with_ties(points.copy()))[: 1 + (n < 20_000)]:
                assert_close(kernel.hypervolume(front, 1.5), moocore.hypervolume(front, ref=1.5))


@pytest.mark.parametrize("n", [*range(1, 20), 31, 32, 33, 63, 64, 65, 255, 256, 257, 511, 512, 513])
def test_sweeps_and_walk_agree_at_every_vector_length(kernel, moocore, n):
    for p in (2, 3):
        points = with_ties(instances.linear(n, p, seed=n))
        for algorithm in ("sweep", "walk"):
            assert_close(
                forced(algorithm).hypervolume(points, 2), moocore.hypervolume(points, ref=2)
            )


@pytest.mark.parametrize("p", [2, 4, 5, 8, 9, 10, 11, 12, 13, 16, 17, 32])
def test_every_layout_of_the_walk_and_the_split(kernel, p):
    """Constant axes add objectives without adding bounds, and a lattice needs no oracle."""
    for side in (6, 20):
        core = min(p, 3)
        points, volume = oracles.lattice(side, core)
        wide = np.full((len(points), p), float(side))
        wide[:, np.linspace(0, p - 1, core).astype(int)] = points
        assert (
            forced("walk").hypervolume(wide, side + 1)
            == forced("split").hypervolume(wide, side + 1)
            == volume
        )


@pytest.mark.parametrize("p", [8, 9, 17])
@pytest.mark.slow
def test_long_ranks_in_many_objectives(kernel, p):
    points, volume = oracles.lattice(around("short_rank")[2], 2)
    wide = np.column_stack([points, np.full((len(points), p - 2), points.max())])
    assert forced("walk").hypervolume(wide, points.max() + 1) == volume


@pytest.mark.parametrize("threshold", ["subsets", "wfg", "split_tasks"])
@pytest.mark.parametrize("ref", [1.0, 1000.0])
def test_many_objective_methods_keep_their_digits(kernel, threshold, ref):
    for n in around(threshold):
        points = instances.concave(n, 12 if n < 30 else 6, seed=n)
        assert_close(
            forced("split").hypervolume(points, ref), forced("walk").hypervolume(points, ref), 2e-13
        )
    points = instances.convex(min(n, 11), 12, seed=0)
    assert_close(
        forced("split").hypervolume(points, ref), float(oracles.volume(points, ref)), 2e-13
    )


@pytest.mark.parametrize("p", range(3, 11))
def test_both_sides_of_each_choice_of_algorithm(kernel, p):
    for n in (native.kernel.split_max(p), native.kernel.split_max(p) + 1):
        points = instances.convex(n, p, seed=p)
        by_walk = forced("walk").hypervolume(points, 1)
        assert_close(forced("split").hypervolume(points, 1), by_walk)
        assert_close(kernel.hypervolume(points, 1), by_walk)


@pytest.mark.parametrize("spread", ["exponential", "clustered", "constant", "outlier"])
@pytest.mark.parametrize("n", [40, 100, 300, 1000, 3000, 9000])
def test_values_that_defeat_the_quantised_sort(kernel, moocore, spread, n):
    rng = np.random.default_rng(0)
    points = instances.concave(n, 3, seed=0)
    column = {
        "exponential": np.exp(-400 * points[:, 2]),
        "clustered": np.round(points[:, 2], 1) + 1e-13 * rng.random(n),
        "constant": np.full(n, 0.5),
        "outlier": np.append(points[1:, 2], -1e12),
    }
    points[:, 2] = column[spread]
    for front in (points, points[:, ::-1].copy()):
        assert_close(kernel.hypervolume(front, 2), moocore.hypervolume(front, ref=2))


@pytest.mark.parametrize("p", [2, 3, 4])
@pytest.mark.parametrize("threshold", ["narrow_mask", "exact_mask"])
def test_histories(kernel, moocore, p, threshold):
    for n in around(threshold):
        points, step = with_ties(instances.concave(n, p, seed=n)), n // 8
        expected = [moocore.hypervolume(points[: i + 1], ref=2) for i in range(0, n, step)]
        assert_close(kernel.cumulative_hypervolume(points, 2)[::step], expected)


@pytest.mark.parametrize("n", [62, 63, 64, 126, 127, 189, 190, 503, 504, 505, 1009])
def test_mask_words_and_segments(fast_engine, moocore, n):
    points = with_ties(instances.concave(n, 4, seed=n))
    whole = moocore.hypervolume(points, ref=2)
    assert_close(fast_engine.hypervolume(points, 2), whole)
    assert_close(fast_engine.cumulative_hypervolume(points, 2)[-1], whole)
    assert np.array_equal(fast_engine.is_nondominated(points), moocore.is_nondominated(points))
    rows = [0, n // 2, n - 1]
    expected = [whole - moocore.hypervolume(np.delete(points, i, 0), ref=2) for i in rows]
    np.testing.assert_allclose(
        fast_engine.contributions(points, 2)[rows], expected, rtol=0, atol=1e-12
    )


@pytest.mark.parametrize("n", [2**15 - 2, 2**15 - 1])
def test_array_rank_types(moocore, n):
    points = instances.concave(n, 3, seed=0)
    assert_close(hypervolume(points, 1, backend="array"), moocore.hypervolume(points, ref=1))


def test_tiny_chunks_blocks_and_segments(engine, monkeypatch):
    fronts = oracles.tie_heavy(0, 5, 70, 4, top=6)
    expected = (
        engine.hypervolume(fronts, 6),
        engine.contributions(fronts[:2], 6),
        engine.boxes(fronts, 6).count,
    )
    for name, size in {
        "CPU_CHUNK": 600,
        "CPU_BLOCK": 24,
        "SEGMENT_WORDS": 1,
        "FAR_SEGMENT_WORDS": 1,
        "QUERIES_PER_WALK": 50,
    }.items():
        monkeypatch.setattr(tuning, name, size)
    assert engine.hypervolume(fronts, 6).tolist() == oracles.volumes(fronts, 6)
    assert np.array_equal(engine.contributions(fronts[:2], 6), expected[1])
    assert np.array_equal(engine.boxes(fronts, 6).count, expected[2])


@pytest.mark.parametrize("method", ["add", "drop"])
@pytest.mark.parametrize(
    "sizes",
    [
        {},
        {"CONFLICTS_PER_POINT": 0, "FAR_SEGMENT_WORDS": 1, "REPEATED_DOMINATORS_MIN": 2},
        {"CONFLICTS_PER_POINT": 4, "CPU_BLOCK": 200, "CPU_CHUNK": 1000},
    ],
)
def test_rounds_make_the_kernels_choices(kernel, monkeypatch, method, sizes):
    for name, size in sizes.items():
        monkeypatch.setattr(tuning, name, size)
    for p, n in ((2, 150), (3, 150), (4, 70), (6, 30)):
        fronts = instances.concave(n, p, batch_shape=4, seed=p)
        fronts[1], fronts[3, n // 2 :] = np.round(fronts[1] * 12) / 12, fronts[3, : n // 2, ::-1]
        mask = np.arange(n) < np.array([n, n, n // 2, n])[:, None]
        for k in (n // 4, n - 7):
            chosen = hvbatch.select(fronts, k, 1.1, method=method, mask=mask, backend="array")
            assert np.array_equal(chosen, kernel.select(fronts, k, 1.1, method=method, mask=mask))


@pytest.mark.parametrize(("n", "p"), [(128, 4), (129, 4), (40, 5), (40, 6)])
def test_improvements_together_and_alone(kernel, n, p):
    front = instances.concave(n, p, seed=0)
    front[0, 0] = -np.inf
    for count in around("queries_per_walk"):
        candidates = 1.05 * instances.concave(count, p, seed=1) - 0.1
        candidates[3, 1], candidates[7, 2] = -np.inf, 5
        expected = [kernel.improvement(front, c[None], 1)[0] for c in candidates]
        assert_close(kernel.improvement(front, candidates, 1), expected)


@pytest.mark.parametrize(
    ("n", "p"), [(1, 3), (63, 3), (64, 4), (127, 5), (128, 4), (254, 4), (255, 4), (20, 8), (12, 9)]
)
def test_the_packed_walk(moocore, n, p):
    fronts = instances.concave(n, p, batch_shape=4, seed=n)
    fronts[1], fronts[2, :, 1] = with_ties(fronts[1]), 0.5
    fronts[3, :, 0] = np.round(fronts[3, :, 0], 1) + 1e-12 * fronts[3, :, 1]  # keys collide
    mask = np.arange(n) % 7 < 6
    for kept in (mask, np.ones(n, bool)):
        volumes = hypervolume(fronts, 1.1, mask=kept, backend="array")
        assert_close(volumes, [moocore.hypervolume(front[kept], ref=1.1) for front in fronts])
        assert volumes[1] == hypervolume(fronts[1], 1.1, mask=kept, backend="array")
