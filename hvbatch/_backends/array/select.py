"""Greedy subset selection in lockstep, lazily.

Adding a point can only lower what the others would add, and dropping one can only raise what the
others contribute. A stale value is therefore a valid bound, and only the leaders need fresh ones.
"""

import sys
from collections.abc import Callable

from ..._batch import Fronts
from ..._libraries import Array, namespace
from .. import tuning
from . import portable as port
from .exclusive import Against

Exclusive = Callable[[Fronts, Array, Array, Against], Array]


def select(fronts: Fronts, present: Array, k: int, adding: bool, exclusive: Exclusive) -> Array:
    xp, (count, n) = namespace(present), present.shape
    row = xp.broadcast_to(port.arange(n, present), (count, n))
    size = xp.sum(xp.astype(present, xp.int64), axis=1)
    steps = xp.astype(size > k, xp.int64) * (k if adding else size - k)
    undecided = present

    def costs(rows: Array) -> Array:
        """The lowest goes first. Infinity is kept for the rows that are decided."""
        members = present & ~undecided if adding else undecided
        values = exclusive(
            fronts.only(members), port.along_rows(fronts.points, rows), rows, Against.OTHERS
        )
        return -values if adding else xp.clip(values, max=sys.float_info.max)

    cost, is_fresh = costs(row), xp.ones_like(present)
    while bool(xp.any(steps > 0)):
        leader = row == xp.argmin(xp.where(undecided, cost, xp.inf), axis=1)[:, None]
        moves = xp.any(leader & is_fresh, axis=1) & (steps > 0)
        undecided = undecided & ~(leader & moves[:, None])
        is_fresh, steps = is_fresh & ~moves[:, None], steps - xp.astype(moves, xp.int64)

        queue = port.stable_argsort(xp.where(undecided & ~is_fresh, cost, xp.inf))
        refreshed = min(tuning.REFRESHED_PER_STEP, n)
        place = port.inverse_permutations(queue)
        is_due = place < refreshed
        updates = port.along_rows(costs(queue[:, :refreshed]), xp.where(is_due, place, 0))
        cost, is_fresh = xp.where(is_due, updates, cost), is_fresh | is_due
    return present & (~undecided | (size <= k)[:, None]) if adding else undecided
