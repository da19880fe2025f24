"""The functions that add up volumes or areas of boxes. No term is negative, so a tiny result is as
accurate as a large one."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import lax

from ..._core.libraries import Array
from .. import fixed_pool, tuning
from .. import portable as port
from ..forms import Task, choose_form
from ..round import Boxes, Queries
from ..tables import Tables
from .arguments import KeyedFronts
from .boxes import (
    Coordinates,
    block_size,
    faces,
    fold_boxes,
    fold_exclusive_boxes,
    own_slots,
    volumes,
)
from .numbers import Exact, Scaled, combined, difference, is_less
from .sums import Sums


def prepared(fronts: KeyedFronts, task: Task, *, any_tie_order: bool) -> tuple[Tables, Coordinates]:
    form = choose_form(task, fronts.points, fronts.on_cpu)
    tables = Tables(fronts, form, any_tie_order=any_tie_order)
    return tables, Coordinates(fronts, tables)


def block_for(fronts: KeyedFronts, walks: float) -> int:
    """For work that takes about as long as so many hypervolumes."""
    count, n, p = fronts.points.shape
    return block_size(walks * count * tuning.expected_bounds(n, p), fronts.on_cpu)


def volume(fronts: KeyedFronts) -> Scaled:
    """(b,): the sum of equation 2 over all bounds."""
    tables, coordinates = prepared(fronts, Task.VOLUME, any_tie_order=True)

    def visit(sums: Sums, boxes: Boxes) -> Sums:
        # As Boxes.dominated, for stacked corners.
        is_first = jnp.arange(tables.p)[:, None] == 0
        lower = jnp.where(is_first, boxes.upper, boxes.lower)
        upper = jnp.where(is_first, boxes.base + tables.n + 1, boxes.upper)
        widths = coordinates.widths(lower, upper)
        return sums.plus(boxes.owner, volumes(widths))

    return fold_boxes(tables, visit, Sums.zeros(tables.count), block_for(fronts, 1)).value()


def gains_in_row_order(fronts: KeyedFronts) -> Scaled:
    """(b, n). With row order as one more objective, a dominator adds what it covers of a box."""
    count, n, _ = fronts.points.shape
    turn = jnp.broadcast_to(jnp.arange(n, dtype=fronts.points.dtype)[:, None], (count, n, 1))
    fronts = fronts._replace(points=jnp.concat([fronts.points, turn], axis=2))
    tables, coordinates = prepared(fronts, Task.BOXES, any_tie_order=True)
    ranks = tables.points[:, : tables.p]

    def visit(sums: Sums, boxes: Boxes) -> Sums:
        dominator = boxes.upper[-1]
        lower = jnp.maximum(boxes.lower, boxes.base + port.rows_at(ranks, dominator).T)
        return sums.plus(dominator, volumes(coordinates.widths(lower, boxes.upper)))

    sums = fold_boxes(tables, visit, Sums.zeros(count * tables.stride), block_for(fronts, 1))
    return sums.value().map(lambda x: x.reshape(count, -1)[:, 1:-1])


def contributions(fronts: KeyedFronts) -> Scaled:
    """(b, n)."""
    return _over_exclusive_boxes(fronts, (), lambda tables, boxes, widths: volumes(widths))


def exclusive_faces(fronts: KeyedFronts) -> Scaled:
    """(b, n, p). Raising a point's coordinate loses its exclusive region's face there."""

    def areas(tables: Tables, boxes: Boxes, widths: Scaled) -> Scaled:
        return faces(
            widths, (boxes.lower == own_slots(tables, boxes)) & (boxes.lower < boxes.upper)
        )

    return _over_exclusive_boxes(fronts, fronts.points.shape[2:], areas)


def _over_exclusive_boxes(
    fronts: KeyedFronts, tail: tuple[int, ...], terms: Callable[[Tables, Boxes, Scaled], Scaled]
) -> Scaled:
    tables, coordinates = prepared(fronts, Task.BOXES, any_tie_order=not tail)

    def visit(sums: Sums, boxes: Boxes) -> Sums:
        widths = coordinates.widths(boxes.lower, boxes.upper)
        return sums.plus(boxes.owner, terms(tables, boxes, widths))

    sums, block = Sums.zeros(tables.count * tables.n, *tail), block_for(fronts, 10)
    sums = fold_exclusive_boxes(tables, tables.counts, tables.counts, visit, sums, block)
    return sums.value().map(lambda x: tables.by_row(x.reshape(tables.count, tables.n, *tail)))


def above_candidates(fronts: KeyedFronts, candidates: Exact, *, as_faces: bool) -> Scaled:
    """(b, c): what each of (b, c, p) candidates dominates and no point does.

    Or else the (b, c, p) areas that those regions have in their candidates' own planes.
    """
    tables, coordinates = prepared(fronts, Task.QUERIES, any_tie_order=True)
    count, c, p = candidates.exponent.shape
    candidates = candidates.map(lambda x: x.reshape(-1, p).T)
    owners = port.arange(count * c, tables.source)
    front = owners // c
    base = jnp.broadcast_to(front * tables.stride, (p, count * c))

    def bisect(turn: Array, rank: Array) -> Array:
        higher = jnp.minimum(rank + (1 << tables.n.bit_length() >> turn + 1), tables.n)
        return jnp.where(is_less(candidates, coordinates.at(base + higher)), rank, higher)

    floor = lax.fori_loop(0, tables.n.bit_length(), bisect, jnp.zeros_like(base))
    is_inside = jnp.all(is_less(candidates, coordinates.at(base + tables.n + 1)), axis=0)
    floors = jnp.pad(floor.T, ((0, 0), (0, tables.lanes - p))).astype(tables.rank_type)

    def visit(sums: Sums, boxes: Boxes) -> Sums:
        own = boxes.base + floor.take(boxes.owner, axis=1, mode="clip")
        is_clipped = boxes.lower <= own
        lower = combined(
            lambda plane, side: jnp.where(is_clipped, plane, side),
            candidates.map(lambda x: x.take(boxes.owner, axis=1, mode="clip")),
            coordinates.at(boxes.lower),
        )
        widths = difference(coordinates.at(boxes.upper), lower)
        terms = faces(widths, is_clipped & (own < boxes.upper)) if as_faces else volumes(widths)
        return sums.plus(boxes.owner, terms)

    tail = (p,) if as_faces else ()
    sums = fixed_pool.fold(
        tables,
        visit,
        Sums.zeros(count * c, *tail),
        block=block_for(fronts, 10 * c / tables.n),
        owners=owners,
        is_wanted=is_inside,
        queries=Queries(front, floors, None, nearest_first=True),
    )
    return sums.value().map(lambda x: x.reshape(count, c, *tail))
