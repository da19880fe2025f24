"""All contributions, or all that rows add in their turn, from one walk.

Each box is credited to a point and clipped to what that dominates, so every term is non-negative.
"""

from collections.abc import Iterator

from ..._core.batch import Fronts
from ..._core.libraries import Array, namespace
from .. import loop_free
from .. import portable as port
from ..forms import Form, Task, choose_form
from ..growing_pool import meter_for, walk
from ..progress import Meter
from ..round import Bounds, Boxes, Queries
from ..tables import Tables
from .arithmetic import Totals, box_volumes, is_extreme
from .boxes import all_boxes, stacked_volumes


def contributions(fronts: Fronts) -> Array:
    """Until a point's level, the walks with and without it are the same.

    So each bound that it replaces leaves a copy, owned by it, which lives on as if it were absent.
    Owners are numbered by their slots.
    """
    xp, (count, n, p) = namespace(fronts.points), fronts.points.shape
    tables = Tables(
        fronts, choose_form(Task.BOXES, fronts.points, fronts.on_cpu), any_tie_order=True
    )
    extreme = is_extreme(fronts.points, fronts.ref)
    if tables.form is Form.LOOP_FREE:
        boxes = loop_free.exclusive_boxes(tables, None)
        volumes = stacked_volumes(boxes, tables, extreme)
        return tables.by_row(
            xp.reshape(port.scatter_add(volumes, boxes.owner, count * n), (count, n))
        )
    slots = count * tables.stride

    def later(owner: Array, segment: Array | None) -> Array:
        return ~tables.position_masks.under([owner + 1], segment)

    owners = Queries(port.arange(slots, tables.source) // tables.stride, tables.points, later, True)
    totals = Totals(port.full((slots,), 0, fronts.ref))
    meter = meter_for(tables, walks=5)
    for copies in _copies(tables, meter):
        for boxes in walk(tables, owners, copies, meter):
            owner = boxes.owner
            volumes = _clipped(tables, boxes, port.rows_at(tables.points, owner), p, extreme)
            totals = totals.plus(port.segment_sums(volumes, owner, slots))
    by_position = xp.reshape(totals.value(), (count, n + 2))[:, 1:-1]
    return tables.by_row(by_position)


def _copies(tables: Tables, meter: Meter) -> Iterator[Bounds]:
    """The plain walk's bounds, each owned by its first dominator, gathered into blocks."""
    xp, size = tables.xp, 0
    waiting: list[Bounds] = []

    def gathered() -> Bounds:
        owner, corner = (xp.concat(part, axis=0) for part in zip(*waiting, strict=True))
        order = port.stable_argsort(owner)
        return Bounds(port.rows_at(owner, order), port.rows_at(corner, order))

    for boxes in walk(tables, meter=meter):
        dominator = boxes.upper[-1]
        dominated, count = port.compact(dominator - boxes.base <= tables.n)
        waiting.append(
            Bounds(port.rows_at(dominator, dominated), port.rows_at(boxes.corner, dominated))
        )
        size += count
        if size > 16 * port.block_size(dominator):
            yield gathered()
            waiting, size = [], 0
    if size:
        yield gathered()


def gains_in_row_order(fronts: Fronts) -> Array:
    """With row order as one more objective, a first dominator adds what it covers of a box."""
    xp, (count, n, p) = namespace(fronts.points), fronts.points.shape
    turn = xp.astype(port.arange(n, fronts.ref), xp.float64)
    points = xp.concat([fronts.points, xp.broadcast_to(turn[:, None], (count, n, 1))], axis=2)
    ref = xp.concat([fronts.ref, port.full((count, 1), n, fronts.ref)], axis=1)
    tables = Tables(
        Fronts(points, fronts.counts, ref), choose_form(Task.BOXES, points, fronts.on_cpu)
    )
    extreme = is_extreme(fronts.points, fronts.ref)
    slots = count * tables.stride
    totals = Totals(port.full((slots,), 0, ref))
    for boxes in all_boxes(tables):
        dominator = boxes.by_axis()[1][-1]
        volumes = _clipped(tables, boxes, port.rows_at(tables.points, dominator), p, extreme)
        totals = totals.plus(port.scatter_add(volumes, dominator, slots))
    return xp.reshape(totals.value(), (count, n + 2))[:, 1:-1]


def _clipped(tables: Tables, boxes: Boxes, floor: Array, axes: int, extreme: bool) -> Array:
    """The boxes' volumes on their first axes, above (k, lanes) ranks."""
    lower, upper = boxes.by_axis()
    lower = [tables.xp.maximum(lower[j], boxes.base + floor[:, j]) for j in range(axes)]
    low, high = (
        [port.rows_at(value, slot) for value, slot in zip(tables.value, slots, strict=False)]
        for slots in (lower, upper[:axes])
    )
    return box_volumes(low, high, extreme)
