"""One round of HBDA-NI (Algorithm 2 of the paper), for a block of bounds from any fronts.

The paper takes the points in turn, and looks for the bounds that each strictly dominates. But a
bound is replaced by the first point in sweep order that strictly dominates it, whatever happens to
the other bounds. So here each bound looks for that point, its *first dominator*, and all bounds
of all fronts can do so at once. A *walk* repeats the round until no bound is left.

Coordinates are ranks, as tables.py makes them, and the rank in the last objective is the *level*.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from .._core.libraries import Array
from . import portable as port
from .tables import Tables

# From flags to the positions of the true ones, and their number. Further positions are ignored.
Compaction = Callable[[Array], tuple[Array, Array]]


class Queries(NamedTuple):
    """Several pruned walks per front, in place of one whole walk."""

    front: Array  # (q,), ascending
    floor: Array  # (q, lanes): only bounds above these ranks are visited
    # Given queries and a segment each, the masks of the points that count for them.
    allowed: Callable[[Array, Array | None], Array] | None
    starts_at_floor: bool = False  # whether `allowed` excludes all points under the floor's level
    # Points at or under the floor's level add no volume, so they may replace a bound in any order.
    # The last of them reach furthest on the other axes.
    nearest_first: bool = False


class Bounds(NamedTuple):
    owner: Array  # (k,), ascending: the front, or the query
    corner: Array  # (k, lanes) ranks; each also names the point that defines the bound on its axis

    def rows(self, run: slice) -> "Bounds":
        return Bounds(self.owner[run], self.corner[run, :])


class Boxes(NamedTuple):
    """One block's boxes. Over a whole walk they partition the non-dominated region."""

    owner: Array  # (k,)
    base: Array  # (k,): the first slot of each box's front
    lower: Any  # per axis, (k,) slots: a list, or a (p, k) array
    upper: Any
    corner: Array = None  # of the bounds, if the boxes come from a pool

    def dominated(self, tables: Tables) -> "Boxes":
        """B(u) of equation 2, whose first side is [u_1, ref_1]."""
        at_ref = self.base + (tables.n + 1)
        lower, upper = self.by_axis()
        return self._replace(lower=[upper[0], *lower[1:]], upper=[at_ref, *upper[1:]])

    def by_axis(self) -> tuple[list[Array], list[Array]]:
        if isinstance(self.lower, list):
            return self.lower, self.upper
        return list(port.unstack(self.lower)), list(port.unstack(self.upper))


def roots(tables: Tables, owner: Array) -> Bounds:
    """Line 1: at first the reference point is the only bound."""
    shape = (owner.shape[0], tables.lanes)
    return Bounds(owner, port.full(shape, tables.n + 1, owner, tables.rank_type))


def step(
    tables: Tables, bounds: Bounds, queries: Queries | None, compact: Compaction
) -> tuple[Boxes, Bounds, Array]:
    """A box for each bound, the bounds that replace them, and the number of those."""
    xp, last, owner = tables.xp, tables.p - 1, bounds.owner
    base = (owner if queries is None else port.rows_at(queries.front, owner)) * tables.stride
    corner = [base + bounds.corner[:, j] for j in range(last)]

    # On each axis j, the maximum of z^k_j(u): over k != j for line 3, over k < j for equation 2.
    others, earlier = (
        port.combined_rows("maximum", table, corner) if corner else xp.zeros_like(bounds.corner)
        for table in tables.defining
    )
    if queries is not None:
        floors = port.rows_at(queries.floor, owner)
        others = xp.maximum(others, floors)

    # Line 5, step A, from the bound's side: the level of its dominator, or the reference's.
    def allowed(chosen: Array | None, segment: Array | None) -> Array:
        assert queries is not None and queries.allowed is not None
        return queries.allowed(owner if chosen is None else port.rows_at(owner, chosen), segment)

    is_restricted = queries is not None and queries.allowed is not None
    skips_to_floor = queries is not None and (queries.starts_at_floor or queries.nearest_first)
    # The search starts at the level where the bound was added, or at the query's floor.
    born = (others if skips_to_floor else earlier)[:, last]
    level = base + tables.first_dominator(base, corner, born, allowed if is_restricted else None)
    if queries and queries.nearest_first:
        floor = floors[:, last]  # a bound born above it has no dominator under it
        nearest = tables.last_dominator(base, corner, xp.where(born > floor, 0, floor))
        level = xp.where(nearest > 0, base + nearest, level)

    # Line 2: (z_p, u_-p) is final. Its box is B(u) of equation 2, but with (-inf, u_1) as its first
    # side, so that the boxes partition the non-dominated region.
    lower = [base] + [base + earlier[:, j] for j in range(1, tables.p)]
    boxes = Boxes(owner, base, lower, [*corner, level], bounds.corner)

    # Line 3: add (z_j, u_-j) if z_j >= max over k != j of z^k_j(u). Ranks never tie, so test >.
    z = port.rows_at(tables.points_without_level, level)
    births, count = compact(port.flat(z > others))
    parent, axis = births >> (tables.lanes.bit_length() - 1), births & (tables.lanes - 1)
    u = port.rows_at(bounds.corner, parent)
    children = u + port.rows_at(tables.unit_rows, axis) * (port.rows_at(z, parent) - u)
    return boxes, Bounds(port.rows_at(owner, parent), children), count


def queries_at_points(tables: Tables, points: Array) -> Queries:
    """Walks through what each of some points dominates and no other point does.

    `points` are ascending flat indices, front * n + sweep position.
    """
    front = points // tables.n
    slots = points + 2 * front + 1

    def later(query: Array, segment: Array | None) -> Array:
        return ~tables.position_masks.under([port.rows_at(slots, query) + 1], segment)

    # A level lower, so that a point is not its own dominator.
    floors = port.rows_at(tables.points, slots) - tables.unit_rows[tables.p - 1, :]
    return Queries(front, floors, later, nearest_first=True)
