"""Lazy greedy selection on one front in exact integers, for leaders too close for float64."""

import heapq
import math
from fractions import Fraction
from itertools import accumulate

import numpy as np


class _ExactFront:
    """The walk, pruned to the bounds above a point. Sets of points are bits in sweep order."""

    def __init__(self, points: np.ndarray, ref: np.ndarray) -> None:
        n, self._axes = len(points), range(points.shape[1] - 1)
        self.source = np.lexsort(points.T)
        swept = points[self.source]
        order = np.argsort(swept, axis=0, kind="stable")
        self._rank = (np.argsort(order, axis=0) + 1).tolist()
        self._below = [[0, 0, *accumulate(1 << i for i in axis)] for axis in order.T[:-1].tolist()]
        self._root, self.unit = [n + 1] * len(self._axes), 1
        self._value: list[list[int | None]] = []  # by rank; None is minus infinity
        for column, limit in zip(np.sort(swept, axis=0).T.tolist(), ref.tolist(), strict=True):
            exact = [Fraction(x) if x > -math.inf else None for x in (-math.inf, *column, limit)]
            scale = max(x.denominator for x in exact if x is not None)
            self._value.append([None if x is None else int(x * scale) for x in exact])
            self.unit *= scale

    def exclusive(self, position: int, others: int) -> int | float:
        """What the point alone covers among the others, in units of 1 / `unit`."""
        floor, axes, total = self._rank[position], self._axes, 0
        pool = [(self._root, [[0] * len(floor)] * len(axes), others, floor[-1])]
        while pool:
            corner, defining, dominators, born = pool.pop()
            # Points under this one's level kill first, the nearest of them before the rest.
            early = dominators & ((1 << position) - 1)
            killer = (early or dominators & -dominators).bit_length() - 1
            died = max(killer + 1, born) if dominators else len(self._rank) + 1
            lower = [max([floor[j], *(defining[k][j] for k in range(j))]) for j in axes]
            volume = self._volume([*lower, born], [*corner, died])
            if volume is None:
                return math.inf
            total += volume
            z = self._rank[killer]
            for j in axes if dominators else ():
                if z[j] > max([floor[j], *(defining[k][j] for k in axes if k != j)]):
                    child = [*corner[:j], z[j], *corner[j + 1 :]]
                    left = dominators & self._below[j][z[j]]
                    pool.append((child, [*defining[:j], z, *defining[j + 1 :]], left, died))
        return total

    def _volume(self, lower: list[int], upper: list[int]) -> int | None:
        volume, is_unbounded = 1, False
        for value, low_rank, high_rank in zip(self._value, lower, upper, strict=True):
            low, high = value[low_rank], value[high_rank]
            if high is None or low == high:
                return 0
            is_unbounded |= low is None
            volume *= 1 if low is None else high - low
        return None if is_unbounded else volume


def finish_greedily(
    points: np.ndarray,
    ref: np.ndarray,
    undecided: np.ndarray,
    least_costs: np.ndarray,
    steps: int,
    adding: bool,
) -> np.ndarray:
    """Which points are still undecided after `steps` more moves.

    A cost is a contribution, or minus what a point would add. None is under its `least_costs`.
    """
    front, undecided = _ExactFront(points, ref), undecided.copy()
    rows = front.source.tolist()
    members = sum(1 << i for i, row in enumerate(rows) if undecided[row] != adding)

    def in_units(cost: float) -> int | float:
        return math.floor(Fraction(cost) * front.unit) if math.isfinite(cost) else cost

    queue = [
        (in_units(float(least_costs[r])), r, i, -1) for i, r in enumerate(rows) if undecided[r]
    ]
    heapq.heapify(queue)
    for step in range(steps):
        while queue[0][3] != step:
            _, row, position, _ = queue[0]
            value = front.exclusive(position, members & ~(1 << position))
            heapq.heapreplace(queue, (-value if adding else value, row, position, step))
        _, row, position, _ = heapq.heappop(queue)
        undecided[row], members = False, members ^ 1 << position
    return undecided
