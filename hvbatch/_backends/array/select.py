"""Subset selection in lockstep, lazily.

Adding a point can only lower what the others would add, and dropping one can only raise what the
others contribute. A stale value is therefore a valid bound, and only the leaders need fresh ones.
A front whose leaders come too close to tell apart is finished on the host, in exact arithmetic.
"""

import numpy as np

from ..._core.batch import Fronts
from ..._core.libraries import Array, namespace, to_numpy
from .. import tuning
from ..base import Selection, check_table_fits
from ..host.best_subset import best_subset
from ..host.greedy import finish_greedily
from . import portable as port
from .dominance import nondominated
from .exclusive import exclusive

# More than rounding takes from a value, and than underflow does before 2^600 multiplies the loss.
_ROUNDING_SHARE, _UNDERFLOW = 2.0**-43, 2.0**-400
_LARGE = 2.0**1023  # stands for any value from here up; infinity is kept for decided rows


def select(fronts: Fronts, present: Array, sizes: Array, method: Selection) -> Array:
    """Points outside the antichain are worth exactly nothing for as long as it is whole.

    So they are the last to be added and the first to be dropped, in order of row.
    """
    xp, adding = namespace(present), method is not Selection.DROP

    def first_wins(array: Array) -> Array:
        return array if adding else xp.flip(array, axis=1)

    turned = Fronts(first_wins(fronts.points), first_wins(fronts.counts), fronts.ref)
    antichain = first_wins(nondominated(turned, False))
    idle, size = first_wins(present & ~antichain), xp.sum(xp.astype(antichain, xp.int64), axis=1)
    place = xp.cumulative_sum(xp.astype(idle, xp.int64), axis=1)
    spare = first_wins(idle & (place <= (sizes - size)[:, None]))

    fronts, is_cut = fronts.only(antichain), size > sizes
    steps = xp.where(is_cut, sizes if adding else size - sizes, 0)
    undecided = antichain
    if method is Selection.EXACT:
        undecided, steps = _best_subsets(fronts, steps)
    undecided = _greedily(fronts, undecided, steps, adding)
    return spare | (antichain & ~(undecided & is_cut[:, None]) if adding else undecided)


def _best_subsets(fronts: Fronts, steps: Array) -> tuple[Array, Array]:
    """Leaves to greedy steps the choice of one point, and fronts whose volume is infinite."""
    points, undecided, ref, left = (np.array(to_numpy(array)) for array in (*fronts, steps))
    for front in np.flatnonzero((left > 1) & np.isfinite(points).all(axis=(1, 2))):
        rows, k = np.flatnonzero(undecided[front]), int(left[front])
        check_table_fits(len(rows), k)
        undecided[front, rows[best_subset(points[front, rows], ref[front], k)]] = False
        left[front] = 0
    return port.constant(undecided, steps), port.constant(left, steps)


def _greedily(fronts: Fronts, undecided: Array, steps: Array, adding: bool) -> Array:
    xp, (count, n) = namespace(undecided), undecided.shape
    if not bool(xp.any(steps > 0)):
        return undecided
    row = xp.broadcast_to(port.arange(n, undecided), (count, n))

    def costs(rows: Array) -> Array:
        """The lowest goes first."""
        members = fronts.counts & ~undecided if adding else undecided
        queries = port.along_rows(fronts.points, rows)
        values = xp.clip(
            exclusive(fronts.only(members), queries, None if adding else rows), max=_LARGE
        )
        return -values if adding else values

    cost, is_fresh, postponed = costs(row), xp.ones_like(undecided), xp.zeros_like(steps)
    while bool(xp.any(steps > 0)):
        waiting = xp.where(undecided, cost, xp.inf)
        leader = row == xp.argmin(waiting, axis=1)[:, None]
        runner_up = xp.min(xp.where(leader, xp.inf, _lowered(cost, undecided)), axis=1)
        is_ready = xp.any(leader & is_fresh, axis=1) & (steps > 0)
        moves = is_ready & (xp.min(waiting, axis=1) < runner_up)
        postponed = xp.where(is_ready & ~moves, steps, postponed)
        steps = xp.where(is_ready & ~moves, 0, steps - xp.astype(moves, xp.int64))
        undecided, is_fresh = undecided & ~(leader & moves[:, None]), is_fresh & ~moves[:, None]

        queue = port.stable_argsort(xp.where(undecided & ~is_fresh, cost, xp.inf))
        refreshed = min(tuning.REFRESHED_PER_STEP, n)
        place = port.inverse_permutations(queue)
        is_due = place < refreshed
        updates = port.along_rows(costs(queue[:, :refreshed]), xp.where(is_due, place, 0))
        cost, is_fresh = xp.where(is_due, updates, cost), is_fresh | is_due
    if not bool(xp.any(postponed > 0)):
        return undecided
    least = xp.where(cost > -_LARGE, _lowered(cost, undecided), -xp.inf)
    return _exactly(fronts, undecided, least, postponed, adding)


def _lowered(cost: Array, undecided: Array) -> Array:
    """By all that rounding could have added to a cost and taken from another."""
    xp = namespace(cost)
    return xp.where(undecided, cost - _ROUNDING_SHARE * xp.abs(cost) - _UNDERFLOW, xp.inf)


def _exactly(fronts: Fronts, undecided: Array, least: Array, steps: Array, adding: bool) -> Array:
    points, counts, ref, costs, left = map(to_numpy, (*fronts, least, steps))
    flags = np.array(to_numpy(undecided))
    for front in np.flatnonzero(left):
        rows = front, counts[front]
        flags[rows] = finish_greedily(
            points[rows], ref[front], flags[rows], costs[rows], int(left[front]), adding
        )
    return port.constant(flags, undecided)
