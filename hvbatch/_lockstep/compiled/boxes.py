"""Folds over the boxes of some fronts, by either form, and the boxes' sizes.

Here the corners of k boxes are (p, k) arrays of slots.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import jax.numpy as jnp

from ..._core.libraries import Array
from .. import fixed_pool, loop_free, tuning
from .. import portable as port
from ..forms import Form
from ..round import Boxes, queries_at_points
from ..tables import Tables
from .arguments import KeyedFronts
from .numbers import INFINITE, Exact, Scaled, combined, difference

State = TypeVar("State")
Visit = Callable[[State, Boxes], State]


class Coordinates:
    """The coordinate at each slot, on as many axes as the fronts have coordinates for."""

    def __init__(self, fronts: KeyedFronts, tables: Tables) -> None:
        assert fronts.ref_coordinates is not None
        count, self.p = fronts.ref_coordinates.exponent.shape
        ref = fronts.ref_coordinates.map(lambda x: x[:, None, :])
        ones = jnp.ones_like(ref.parts[0])
        minus_infinity = Exact((-ones,), jnp.full(ones.shape, INFINITE, jnp.int32))
        by_row = combined(lambda *x: jnp.concat(x, axis=1), minus_infinity, fronts.coordinates, ref)
        # A number's parts and exponent lie side by side, so that one gather fetches them.
        packed = jnp.stack([*by_row.parts, by_row.exponent.astype(ones.dtype)], axis=-1)

        axis, front = jnp.arange(self.p)[:, None, None], jnp.arange(count)[:, None]
        row = jnp.where(tables.counts, tables.source + 1, tables.n + 1)
        row = port.along_last(row, tables.orders[: self.p])
        row = jnp.pad(
            row, ((0, 0), (0, 0), (1, 1)), constant_values=((0, 0), (0, 0), (0, tables.n + 1))
        )
        flat_index = (front * tables.stride + row) * self.p + axis
        self._packed = port.rows_at(packed.reshape(-1, packed.shape[-1]), flat_index)
        self._starts = axis[:, 0] * (count * tables.stride)

    @property
    def table(self) -> Exact:
        """(p, b, n + 2)."""
        return _unpacked(self._packed)

    def at(self, slots: Array) -> Exact:
        return _unpacked(self.look_up(self._packed, slots))

    def look_up(self, table: Array, slots: Array) -> Array:
        """(p, k, ...) from a (p, b, n + 2, ...) table."""
        return port.rows_at(table.reshape(-1, *table.shape[3:]), slots[: self.p] + self._starts)

    def widths(self, lower: Array, upper: Array) -> Scaled:
        return difference(self.at(upper), self.at(lower))


def _unpacked(packed: Array) -> Exact:
    *parts, exponent = jnp.unstack(packed, axis=-1)
    return Exact(tuple(parts), exponent.astype(jnp.int32))


def volumes(widths: Scaled) -> Scaled:
    """From (p, k) widths. A box with a width that is not positive is empty, even if unbounded."""
    mantissa, exponent = widths.normalised()
    return Scaled(jnp.prod(jnp.maximum(mantissa, 0), axis=0), jnp.sum(exponent, axis=0))


def faces(widths: Scaled, touches: Array) -> Scaled:
    """(k, p): the area of each box's side across each axis, where (p, k) `touches` is true."""
    mantissa, exponent = widths.normalised()
    is_flat = mantissa <= 0
    mantissa, exponent = jnp.where(is_flat, 1, mantissa), jnp.where(is_flat, 0, exponent)
    has_area = touches & (jnp.sum(is_flat, axis=0) == is_flat)
    areas = jnp.where(has_area, jnp.prod(mantissa, axis=0) / mantissa, 0)
    return Scaled(areas.T, (jnp.sum(exponent, axis=0) - exponent).T)


def block_size(bounds: float, on_cpu: bool) -> int:
    """For a walk of about so many bounds. A round costs the same however few rows it uses."""
    most = tuning.COMPILED_CPU_BLOCK if on_cpu else tuning.COMPILED_GPU_BLOCK
    return min(max(1 << int(bounds / tuning.COMPILED_ROUNDS).bit_length(), 32), most)


def fold_boxes(
    tables: Tables,
    visit: Visit[State],
    state: State,
    block: int,
    stops: Callable[[State], Any] = lambda state: False,
) -> State:
    """Over the boxes of the non-dominated region. Their owners are the fronts."""
    if tables.form is Form.LOOP_FREE:
        return visit(state, loop_free.boxes(tables, tables.counts))
    owners = port.arange(tables.count, tables.source)
    return fixed_pool.fold(tables, visit, state, block=block, owners=owners, stops=stops)


def fold_exclusive_boxes(
    tables: Tables, members: Array, asked: Array, visit: Visit[State], state: State, block: int
) -> State:
    """Over the boxes of what each point dominates and no other member does.

    Both flags are (b, n), by sweep position. Owners are flat indices, front * n + position. The
    loop-free form answers for all members, and for no other point.
    """
    if tables.form is Form.LOOP_FREE:
        return visit(state, loop_free.exclusive_boxes(tables, members))
    owners = port.arange(tables.count * tables.n, tables.source)
    among = tables.only(members, for_queries=True)
    return walk_from_points(among, owners, asked.ravel(), visit, state, block)


def walk_from_points(
    tables: Tables, owners: Array, is_wanted: Array, visit: Visit[State], state: State, block: int
) -> State:
    """The same by the fixed pool, for some owners, among the points that the tables find."""
    queries = queries_at_points(tables, port.arange(tables.count * tables.n, tables.source))

    def clipped(state: State, boxes: Boxes) -> State:
        lower = jnp.minimum(jnp.maximum(boxes.lower, own_slots(tables, boxes)), boxes.upper)
        return visit(state, boxes._replace(lower=lower))

    return fixed_pool.fold(
        tables, clipped, state, block=block, owners=owners, is_wanted=is_wanted, queries=queries
    )


def own_slots(tables: Tables, boxes: Boxes) -> Array:
    """(p, k): the corner of the point that owns each box."""
    ranks = tables.ranks.reshape(tables.p, -1)
    return boxes.base + ranks.take(boxes.owner, axis=1, mode="clip")
