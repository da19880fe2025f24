"""Slow answers in exact arithmetic, sharing no code or method with the library."""

from fractions import Fraction
from functools import cache
from itertools import combinations, product
from math import comb, prod

import numpy as np


def _union(boxes):
    """Inclusion-exclusion on integer boxes from the origin, one box at a time."""
    boxes = sorted(set(boxes), reverse=True)
    kept = []
    for box in boxes:
        if not any(all(a >= b for a, b in zip(other, box, strict=True)) for other in kept):
            kept.append(box)
    return sum(
        prod(box) - _union([tuple(map(min, box, other)) for other in kept[:i]])
        for i, box in enumerate(kept)
    )


def volume(points, ref):
    points = np.asarray(points)
    ref = np.broadcast_to(ref, points.shape[-1:]).tolist()
    sides = [
        [Fraction(r) - Fraction(x) for x, r in zip(point, ref, strict=True)]
        for point in points.tolist()
        if all(x < r for x, r in zip(point, ref, strict=True))
    ]
    scale = max((side.denominator for box in sides for side in box), default=1)
    whole = _union([tuple(int(side * scale) for side in box) for box in sides])
    return Fraction(whole, scale ** len(ref))


def volumes(fronts, ref):
    return [float(volume(front, ref)) for front in fronts]


def contributions(points, ref):
    whole = volume(points, ref)
    return [float(whole - volume(np.delete(points, i, 0), ref)) for i in range(len(points))]


def improvements(points, candidates, ref):
    whole = volume(points, ref)
    return [float(volume(np.vstack([points, c]), ref) - whole) for c in candidates]


def greedy(points, k, ref, method):
    steps = k if method == "add" else max(len(points) - k, 0)
    moved = np.isin(np.arange(len(points)), greedy_order(points, ref, method)[:steps])
    return moved if method == "add" else ~moved


def greedy_order(points, ref, method):
    """Every row, in the order of its move."""
    return _greedy_order(points.tobytes(), points.shape, ref, method)


@cache
def _greedy_order(data, shape, ref, method):
    points, order = np.frombuffer(data).reshape(shape), []
    chosen = np.full(len(points), method == "drop")
    while len(moves := np.flatnonzero(chosen == (method == "drop"))):
        after = [volume(points[chosen ^ (np.arange(len(points)) == i)], ref) for i in moves]
        order.append(moves[after.index(max(after))])
        chosen[order[-1]] ^= True
    return order


def ranks(points):
    result = np.full(len(points), -1)
    while len(left := np.flatnonzero(result < 0)):
        result[left[nondominated(points[left], True)]] = result.max() + 1
    return result


def nondominated(points, keep_duplicates=False):
    at_most = (points[:, None] <= points[None]).all(axis=2)  # row i is nowhere worse than row j
    beaten = (at_most & ~at_most.T).any(axis=0)
    return ~beaten if keep_duplicates else ~beaten & ~np.triu(at_most, 1).any(axis=0)


def upper_bounds(points, top):
    """The paper's P1 and P2, tried on every corner of an integer grid."""
    p = points.shape[1]
    grid = product(range(top + 1), repeat=p)
    free = {u for u in grid if not (points < u).all(axis=1).any()}
    raised = lambda u, j: (*u[:j], u[j] + 1, *u[j + 1 :])  # noqa: E731
    return sorted(u for u in free if not any(raised(u, j) in free for j in range(p)))


def tie_heavy(seed, count, n, p, top=4):
    """Integer fronts with ties, duplicates, dominated points, and points on the reference `top`."""
    rng = np.random.default_rng(seed)
    points = rng.integers(0, top, (count, n, p)).astype(float)
    return np.where(rng.random(points.shape) < 0.1 / p, top, points)


def lattice(side, p):
    """All integer points that sum to `side`, and their hypervolume for a reference of side + 1."""
    head = np.indices((side + 1,) * (p - 1)).reshape(p - 1, -1).T
    head = head[head.sum(axis=1) <= side]
    points = np.column_stack([head, side - head.sum(axis=1)]).astype(float)
    return points, (side + 1) ** p - comb(side - 1 + p, p)


def assert_close(actual, expected, rtol=1e-12):
    assert np.shape(actual) == np.shape(expected)
    np.testing.assert_allclose(actual, expected, rtol=rtol, atol=0, equal_nan=False)


def das_dennis(steps, p):
    """Whole numbers, and their hypervolume for a reference of steps + 1."""
    bars = np.array(list(combinations(range(steps + p - 1), p - 1)))
    points = np.diff(bars, prepend=-1, append=steps + p - 1) - 1.0
    return points, (steps + 1) ** p - comb(steps - 1 + p, p)
