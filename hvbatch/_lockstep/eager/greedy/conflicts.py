"""What points would add to a growing set, from pairs of a bound and a waiting point under it.

The bounds are the set's own, in all p dimensions, so a value is the sum over the point's pairs, and
points are neighbours if they share a bound. The points that move in a round share none, and each
dominates its own; a child's pairs are among its parent's. A round therefore takes no search.
"""

from ...._core.libraries import Array
from ... import portable as port
from ... import tuning
from ...tables import Tables
from .measures import Measure


class Conflicts:
    def __init__(self, tables: Tables, measure: Measure) -> None:
        xp, count, n = tables.xp, tables.count, tables.n
        self._tables, self._measure = tables, measure
        self._ranks = xp.reshape(
            xp.reshape(tables.points, (count, n + 2, -1))[:, 1:-1, :], (count * n, -1)
        )
        # Per bound. Those that no pair names any more are dead.
        self._base = port.arange(count, tables.source) * tables.stride
        self._corner = port.full((count, tables.lanes), n + 1, self._ranks)
        self._lower = xp.zeros_like(self._corner)
        # Per pair.
        self._point = xp.nonzero(port.flat(tables.counts))[0]
        self._bound = self._point // n
        self._is_stale = port.flat(tables.counts)

    def is_crowded(self) -> bool:
        held = self._point.shape[0] + self._base.shape[0]
        return held > tuning.conflicts_max(self._is_stale.shape[0])

    def refresh(self, waiting: Array, left: Array) -> None:
        xp, p = self._tables.xp, self._tables.p
        self._measure.clear(self._is_stale)
        stale = xp.nonzero(port.rows_at(self._is_stale, self._point))[0]
        point, bound = port.rows_at(self._point, stale), port.rows_at(self._bound, stale)
        base, *sides = (port.rows_at(a, bound) for a in (self._base, self._lower, self._corner))
        self._measure.credit(point, *([base + side[:, j] for j in range(p)] for side in sides))

    def move(self, place: Array, is_due: Array) -> Array:
        xp, n, places = self._tables.xp, self._tables.n, port.flat(place)
        own = port.rows_at(places, self._point)
        first = port.scatter_min(port.full(self._base.shape, n, own), self._bound, own)
        rivals = port.scatter_min(places, self._point, port.rows_at(first, self._bound))
        moving = is_due & (xp.reshape(rivals, place.shape) == place)
        hits = xp.nonzero(port.rows_at(port.flat(moving), self._point))[0]
        if hits.shape[0]:
            self._replace_bounds(port.rows_at(self._bound, hits), port.rows_at(self._point, hits))
        return moving

    def _replace_bounds(self, dominated: Array, dominating_point: Array) -> None:
        tables, xp = self._tables, self._tables.xp
        lanes, old, count = tables.lanes, self._base.shape[0], dominated.shape[0]
        base, corner = port.rows_at(self._base, dominated), port.rows_at(self._corner, dominated)
        dominator = port.rows_at(self._ranks, dominating_point)
        is_child = dominator > self._highest(base, corner, 0)
        births = port.flat(is_child)
        parent, axis = xp.nonzero(is_child)
        corner, unit = port.rows_at(corner, parent), port.rows_at(tables.unit_rows, axis)
        corner = corner + unit * (port.rows_at(dominator, parent) - corner)
        base = port.rows_at(base, parent)
        self._lower = xp.concat([self._lower, self._highest(base, corner, 1)], axis=0)
        self._base, self._corner = xp.concat([self._base, base]), xp.concat([self._corner, corner])

        turn = port.scatter_min(
            port.full((old,), count, dominated), dominated, port.arange(count, dominated)
        )
        turn = port.rows_at(turn, self._bound)
        hit, spared = xp.nonzero(turn < count)[0], xp.nonzero(turn == count)[0]
        turn, point = port.rows_at(turn, hit), port.rows_at(self._point, hit)
        limits = port.rows_at(dominator * xp.astype(is_child, dominator.dtype), turn)
        heirs = xp.nonzero(port.flat(port.rows_at(self._ranks, point) < limits))[0]
        pair, axis = heirs >> (lanes.bit_length() - 1), heirs & (lanes - 1)
        number = xp.cumulative_sum(xp.astype(births, xp.int64)) + (old - 1)
        child = port.rows_at(number, port.rows_at(turn, pair) * lanes + axis)
        self._bound = xp.concat([port.rows_at(self._bound, spared), child])
        self._point = xp.concat([port.rows_at(self._point, spared), port.rows_at(point, pair)])
        ones = port.full(self._is_stale.shape, 1, point)
        self._is_stale = port.scatter_min(ones, point, xp.zeros_like(point)) == 0

    def _highest(self, base: Array, corner: Array, part: int) -> Array:
        slots = [base + corner[:, j] for j in range(self._tables.p)]
        return port.combined_rows("maximum", self._tables.defining[part], slots)
