"""The decomposition itself: boxes of either region, and the local upper bounds."""

from collections.abc import Iterator
from functools import reduce
from operator import and_

from ..._core.batch import Fronts
from ..._core.libraries import Array, namespace
from .. import portable as port
from ..growing_pool import walk
from ..kinds import Cells, TooManyCells
from ..round import Boxes
from ..tables import Tables
from .boxes import corners_of


def count_cells(fronts: Fronts, kind: Cells, limit: int) -> Array:
    xp, count = namespace(fronts.points), fronts.points.shape[0]
    counts = port.full((count,), 0, fronts.ref)
    for owner, is_cell, _ in _candidates(Tables(fronts), kind):
        counts = counts + port.segment_sums(xp.astype(is_cell, xp.float64), owner, count)
        if float(xp.max(counts)) > limit:
            raise TooManyCells
    return xp.astype(counts, xp.int64)


def cells(fronts: Fronts, kind: Cells, width: int) -> Array:
    """(sides, b, width, p) corners, padded with ref."""
    xp, (count, _, p) = namespace(fronts.points), fronts.points.shape
    sides = 1 if kind is Cells.BOUNDS else 2
    # Each front's last row is its ref, which the padding repeats.
    owners, corners = [], []
    for owner, is_cell, (lower, upper) in _candidates(Tables(fronts), kind):
        kept, _ = port.compact(is_cell)
        owners.append(port.rows_at(owner, kept))
        corners.append(port.rows_at(xp.stack([*lower, *upper][-sides * p :], axis=1), kept))
    fronts_in_order = port.arange(count, fronts.ref)
    owner = xp.concat([*owners, fronts_in_order])
    corner = xp.concat([*corners, xp.concat([fronts.ref] * sides, axis=1)], axis=0)
    order = port.stable_argsort(owner)
    edges = xp.searchsorted(port.rows_at(owner, order), port.arange(count + 1, owner))
    slots = xp.minimum(edges[:-1, None] + port.arange(width, owner), edges[1:, None] - 1)
    table = port.rows_at(corner, port.rows_at(order, port.flat(slots)))
    return xp.permute_dims(xp.reshape(table, (count, width, sides, p)), (2, 0, 1, 3))


def _candidates(
    tables: Tables, kind: Cells
) -> Iterator[tuple[Array, Array, tuple[list[Array], list[Array]]]]:
    runs = _runs_of_equals(tables) if kind is Cells.BOUNDS else []
    for boxes in walk(tables):
        boxes = boxes.dominated(tables) if kind is Cells.DOMINATED else boxes
        lower, upper = corners_of(boxes, tables)
        is_cell = reduce(and_, (low < high for low, high in zip(lower, upper, strict=True)))
        if runs:
            is_cell = is_cell & _is_maximal(tables, boxes, runs)
        yield boxes.owner, is_cell, (lower, upper)


def _runs_of_equals(tables: Tables) -> list[tuple[Array, Array]]:
    """Per axis and slot, the first rank with that coordinate and the first with a greater one."""
    xp, runs = tables.xp, []
    for ascending, value in zip(port.unstack(tables.ascending), tables.value, strict=True):
        value = xp.reshape(value, (tables.count, tables.stride))
        at_least = port.count_up_to(-xp.flip(ascending, axis=1), -value)
        runs.append(
            (port.flat(tables.n - at_least + 1), port.flat(port.count_up_to(ascending, value) + 1))
        )
    return runs


def _is_maximal(tables: Tables, boxes: Boxes, runs: list[tuple[Array, Array]]) -> Array:
    """Property P2: on each axis a point touches the corner, and is strictly below elsewhere."""
    base, checks = boxes.base, []
    strictly = [port.rows_at(run[0], slot) for run, slot in zip(runs, boxes.upper, strict=True)]
    for j, slot in enumerate(boxes.upper):
        corner = [*strictly[:j], port.rows_at(runs[j][1], slot), *strictly[j + 1 :]]
        level = tables.first_dominator(base, [base + rank for rank in corner[:-1]], 0 * base)
        checks.append((level < corner[-1]) | (slot - base > tables.n))
    return reduce(and_, checks)
