"""What the CPU kernel does only for large fronts, and for those full of copies."""

import numpy as np
import oracles
import pytest
from engines import forced
from oracles import assert_close

from hvbatch import Archive, instances
from hvbatch._backends import native


def around(name):
    size = native.kernel.thresholds()[name]
    return size - 1, size, size + 1


def kinds(n, p):
    rng = np.random.default_rng(n)
    sphere = instances.concave(n, p, seed=n)
    lattice = rng.permutation(oracles.lattice(14 if p == 3 else 7, p)[0]) / 15
    # The first point has all the others for neighbours, which is too many for the small walk.
    ring = np.c_[0.5 + instances.concave(n, p - 1, seed=0) / 2, rng.random(n) / 4]
    ring[0] = [0] * (p - 1) + [0.5]
    return sphere, lattice, np.round(sphere * 16) / 16, rng.random((n, p)), ring


@pytest.mark.parametrize("p", [3, 4])
@pytest.mark.parametrize("n", [2, 16, 17, 256, 257])
def test_neighbours_give_what_the_walk_does(kernel, n, p):
    by_neighbours, by_walk = forced("neighbours"), forced("walk")
    for front in (*kinds(n, p), instances.hard(2 * n, 4)[:, :p]):
        history = by_walk.cumulative_hypervolume(front, 1.1)
        assert_close(by_neighbours.cumulative_hypervolume(front, 1.1), history)
        for k in (1, len(front) // 2):
            expected = by_walk.select(front, k, 1.1, method="drop")
            for workers in (1, 2):
                chosen = by_neighbours.select(front, k, 1.1, method="drop", workers=workers)
                assert np.array_equal(chosen, expected)


@pytest.mark.parametrize("p", [3, 4])
def test_neighbours_against_exact_arithmetic(kernel, p):
    for front in oracles.tie_heavy(p, 4, 12, p, top=6):
        history = [oracles.volume(front[: i + 1], 6) for i in range(12)]
        assert forced("neighbours").cumulative_hypervolume(front, 6).tolist() == history
        chosen = forced("neighbours").select(front, 2, 6, method="drop")
        assert np.array_equal(chosen, oracles.greedy(front, 2, 6, "drop"))


@pytest.mark.parametrize("p", [3, 4])
def test_dropping_on_both_sides_of_the_neighbours(kernel, p):
    for n in around(f"dropped_by_neighbours_in_{p}")[:2]:
        front, k = instances.linear(n, p, seed=0), n - n // 10
        fewer, more = (
            kernel.select(front, s, 1, method="drop", workers=s % 2 + 1) for s in (k, k + 1)
        )
        least = np.where(more, kernel.contributions(front, 1, mask=more), np.inf).argmin()
        assert np.flatnonzero(fewer != more).tolist() == [least]


@pytest.mark.slow
@pytest.mark.parametrize("p", [3, 4])
def test_histories_on_both_sides_of_the_neighbours(kernel, moocore, p):
    for n in around(f"history_by_neighbours_in_{p}")[:2]:
        front, ends = instances.concave(n, p, seed=0), [1, 1000, n // 2, n]
        expected = [moocore.hypervolume(front[:end], ref=1) for end in ends]
        assert_close(kernel.cumulative_hypervolume(front, 1)[np.subtract(ends, 1)], expected)


@pytest.mark.parametrize(("n", "p"), [(3000, 3), (1500, 4), (1000, 5), ("kept_tables", 3)])
def test_adding_few_of_many_follows_the_gains(kernel, n, p):
    for size in around(n)[1:] if isinstance(n, str) else [n]:
        front, chosen = instances.linear(size, p, seed=0), []
        for _ in range(8):
            chosen.append(kernel.improvement(front[chosen], front, 1).argmax())
        assert np.flatnonzero(kernel.select(front, 8, 1)).tolist() == sorted(chosen)


@pytest.mark.parametrize("p", [3, 4])
def test_candidates_that_tie_with_the_front(kernel, p):
    points = np.random.default_rng(0).permutation(oracles.lattice(7 - p, p)[0])
    front, candidates = points[:6], np.r_[points, points - np.eye(p)[0]]
    expected = oracles.improvements(front, candidates, 6)
    assert kernel.improvement(front, candidates, 6).tolist() == expected


def test_equal_candidates_get_equal_bits(kernel):
    front, points = instances.concave(200, 5, seed=0), 0.9 * instances.concave(200, 5, seed=1)
    first, second = np.split(kernel.improvement(front, np.r_[points, points], 1.1), 2)
    assert np.array_equal(first, second)


@pytest.mark.parametrize("p", [2, 3, 4, 6])
@pytest.mark.parametrize("distinct", [1, 7, 40])
def test_fronts_full_of_copies(kernel, p, distinct):
    rng = np.random.default_rng(0)
    points = instances.concave(distinct + 3, p, seed=0) * rng.choice([1, 1.3], (distinct + 3, 1))
    for n in around("repeats_in_3" if p <= 3 else "repeats_in_4"):
        rows = rng.permutation(
            np.r_[np.arange(distinct + 3), rng.integers(0, distinct, n - distinct - 3)]
        )
        front, is_first = points[rows], np.isin(np.arange(n), np.unique(rows, return_index=True)[1])
        best = oracles.nondominated(points)[rows]
        assert_close(kernel.hypervolume(front, 2), kernel.hypervolume(points, 2))
        assert np.array_equal(kernel.is_nondominated(front), best & is_first)
        assert np.array_equal(kernel.is_nondominated(front, keep_duplicates=True), best)
        assert np.array_equal(kernel.pareto_rank(front), oracles.ranks(points)[rows])
        alone = kernel.contributions(points, 2) * (np.bincount(rows) == 1)
        assert_close(kernel.contributions(front, 2), alone[rows])


@pytest.mark.parametrize("p", [2, 3, 4])
def test_archives_that_grow_and_then_empty_their_trees(kernel, moocore, p):
    archive, seen = Archive(2), np.empty((0, p))
    for step, n in enumerate([*around("swept_add"), 20_000 // p**2, 500, 500, 5]):
        points = instances.concave(n, p, seed=step) * [1, 1, 1, 1, 0.995, 0.7, 0.01][step]
        archive.add(points)
        seen = np.vstack([seen, points])
        assert_close(archive.hypervolume, moocore.hypervolume(seen, ref=2))


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_an_archive_that_improves_on_a_plane(kernel, moocore, axis):
    run = instances.concave(3000, 2, seed=0) * np.linspace(1, 0.1, 3000)[:, None]
    stream = np.r_[np.insert(run, axis, 0.5, axis=1), instances.concave(100, 3, seed=0) / 2]
    stream[:100], stream[100:200, axis - 1] = stream[0], stream[0, axis - 1]  # a point, then a line
    archive = Archive(1.1)
    for end in range(100, len(stream) + 1, 100):
        archive.add(stream[end - 100 : end])
        assert_close(archive.hypervolume, moocore.hypervolume(stream[:end], ref=1.1))


def test_an_infinite_point_on_an_archives_plane(kernel):
    archive = Archive(2)
    archive.add(np.c_[instances.concave(100, 2, seed=0), np.ones(100)])
    assert archive.add([-np.inf, -np.inf, 1]) == np.inf
    assert archive.add([-1, -1, 1.5]) == 0
    assert archive.add([1, 1, 0]) == 1
