"""HBDA-NI on a whole batch in lockstep: the readable statement of the algorithm.

One pool holds the local upper bounds of all fronts. A bound is killed by the first point in sweep
order that strictly dominates it, whatever the other bounds do, so each round can take a block of
bounds, find their killers with masks, give one box per bound, and compact their children.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..._core.libraries import Array, namespace
from . import portable as port
from .progress import Meter
from .tables import Tables


class Queries(NamedTuple):
    """Several pruned walks per front, in place of one whole walk."""

    front: Array  # (q,), ascending
    floor: Array  # (q, lanes): only bounds above these ranks are visited
    # Given queries and a segment each, the masks of the points that count for them.
    allowed: Callable[[Array, Array | None], Array] | None
    starts_at_floor: bool = False  # whether that rules out all points under the floor's level
    # Points at or under the floor's level add no volume, so they may kill in any order. The last of
    # them reach furthest on the other axes.
    nearest_first: bool = False


@dataclass
class Bounds:
    owner: Array  # (k,), ascending: the front, or the query
    corner: Array  # (k, lanes) ranks; each also names the point that defines the bound on its axis
    is_real: Array | None = None  # False for padding

    def __getitem__(self, rows: slice) -> "Bounds":
        is_real = None if self.is_real is None else self.is_real[rows]
        return Bounds(self.owner[rows], self.corner[rows, :], is_real)


@dataclass
class Boxes:
    """One block's boxes. Over a whole walk they tile the non-dominated region."""

    bounds: Bounds
    base: Array  # (k,): the first slot of each box's front
    lower: list[Array]  # per axis, (k,) slots
    upper: list[Array]

    def dominated(self, tables: Tables) -> "Boxes":
        """The boxes' other sides along axis 0, which tile the dominated region."""
        at_ref = self.base + (tables.n + 1)
        return Boxes(
            self.bounds, self.base, [self.upper[0], *self.lower[1:]], [at_ref, *self.upper[1:]]
        )

    def corners(self, tables: Tables) -> tuple[list[Array], list[Array]]:
        lower, upper = (
            [port.rows_at(value, slot) for value, slot in zip(tables.value, slots, strict=True)]
            for slots in (self.lower, self.upper)
        )
        return lower, upper

    def without_padding(self, values: Array) -> Array:
        is_real, xp = self.bounds.is_real, namespace(values)
        return values if is_real is None else xp.where(is_real, values, xp.zeros_like(values))


def walk(
    tables: Tables,
    queries: Queries | None = None,
    start: Bounds | None = None,
    meter: Meter | None = None,
) -> Iterator[Boxes]:
    """From `start`, or from the reference point for each front or query."""
    if start is None:
        start = _roots(tables, tables.count if queries is None else queries.front.shape[0])
        meter = meter or (meter_for(tables) if queries is None else None)
    pool = [start]
    block = port.block_size(start.owner)
    while pool:
        # Last in, first out: the pool stays small however many boxes there are.
        bounds = pool.pop()
        if bounds.owner.shape[0] > block:
            # Cutting between owners keeps each one's sums independent of the rest of the batch.
            cut = int(tables.xp.searchsorted(bounds.owner, bounds.owner[block : block + 1])[0])
            pool.append(bounds[cut or block :])
            bounds = bounds[: cut or block]
        boxes, children = _round(tables, bounds, queries)
        yield boxes
        if meter:
            meter.advance(bounds.owner.shape[0])
        if children is not None:
            pool.append(children)


def meter_for(tables: Tables, walks: int = 1) -> Meter:
    """For a job that takes so many whole walks."""
    return Meter(lambda width: walks * _forecast(tables, width))


def _roots(tables: Tables, owners: int) -> Bounds:
    corners = port.full((owners, tables.lanes), tables.n + 1, tables.source, tables.rank_type)
    return Bounds(port.arange(owners, corners), corners)


def _forecast(tables: Tables, width: int) -> float:
    """About the bounds in a whole walk: each generation is thinned, and the rest count for all."""
    dice, weight, total = np.random.default_rng(0), 1.0, 0.0
    bounds: Bounds | None = _roots(tables, tables.count)
    while bounds is not None:
        size = bounds.owner.shape[0]
        total += weight * size
        if size > width:
            places = (np.arange(width) + dice.random(width)) * (size / width)
            kept = port.constant(places.astype(np.int64), bounds.owner)
            bounds = Bounds(port.rows_at(bounds.owner, kept), port.rows_at(bounds.corner, kept))
            weight *= size / width
        bounds = _round(tables, bounds, None)[1]
    return total


def _round(tables: Tables, bounds: Bounds, queries: Queries | None) -> tuple[Boxes, Bounds | None]:
    xp, last, owner = tables.xp, tables.p - 1, bounds.owner
    base = (owner if queries is None else port.rows_at(queries.front, owner)) * tables.stride
    corner = [base + bounds.corner[:, j] for j in range(last)]

    # Per axis, the highest rank among the defining points of the other axes, and of earlier ones.
    defining = list(zip(tables.defining, corner, strict=False))
    floors = [] if queries is None else [port.rows_at(queries.floor, owner)]
    others = _highest([port.rows_at(rows, slot) for (rows, _), slot in defining] + floors, bounds)
    earlier = _highest([port.rows_at(rows, slot) for (_, rows), slot in defining], bounds)

    def allowed(chosen: Array | None, segment: Array | None) -> Array:
        assert queries is not None and queries.allowed is not None
        return queries.allowed(owner if chosen is None else port.rows_at(owner, chosen), segment)

    is_restricted = queries is not None and queries.allowed is not None
    skips_to_floor = queries is not None and (queries.starts_at_floor or queries.nearest_first)
    born = (others if skips_to_floor else earlier)[:, last]
    level = base + tables.first_dominator(base, corner, born, allowed if is_restricted else None)
    if queries and queries.nearest_first:
        floor = floors[0][:, last]  # a bound born above it has no killer under it
        nearest = tables.last_dominator(base, corner, xp.where(born > floor, 0, floor))
        level = xp.where(nearest > 0, base + nearest, level)
    lower = [base] + [base + earlier[:, j] for j in range(1, tables.p)]
    boxes = Boxes(bounds, base, lower, [*corner, level])

    # The paper's theorem: a child on each axis where the killer tops the other defining points.
    killer = port.rows_at(tables.killers, level)
    births, count = port.compact(port.flat(killer > others))
    if count == 0:
        return boxes, None
    parent, axis = births >> (tables.lanes.bit_length() - 1), births & (tables.lanes - 1)
    inherited = port.rows_at(bounds.corner, parent)
    children = inherited + port.rows_at(tables.unit_rows, axis) * (
        port.rows_at(killer, parent) - inherited
    )
    if count == births.shape[0]:
        return boxes, Bounds(port.rows_at(owner, parent), children)
    # A corner of zeros has no dominator, hence no children.
    is_real = port.arange(births.shape[0], births) < count
    return boxes, Bounds(
        port.rows_at(owner, parent), xp.where(is_real[:, None], children, 0), is_real
    )


def _highest(rows: list[Array], bounds: Bounds) -> Array:
    xp = namespace(bounds.corner)
    return reduce(xp.maximum, rows) if rows else xp.zeros_like(bounds.corner)
