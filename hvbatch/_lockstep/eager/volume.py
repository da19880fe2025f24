"""The hypervolume and its gradient."""

from ..._core.batch import Fronts
from ..._core.libraries import Array, namespace
from .. import loop_free
from .. import portable as port
from ..forms import Form, Task, choose_form
from ..growing_pool import walk
from ..tables import Tables
from . import packed
from .arithmetic import Totals, box_volumes, is_extreme
from .boxes import all_boxes, corners_of


def volume(fronts: Fronts) -> Array:
    xp, (count, _, p) = namespace(fronts.points), fronts.points.shape
    extreme = is_extreme(fronts.points, fronts.ref)
    if p == 1:
        return fronts.ref[:, 0] - xp.min(fronts.points[:, :, 0], axis=1)
    if p == 2:
        return _sort_and_scan(fronts, extreme)
    form = choose_form(Task.VOLUME, fronts.points, fronts.on_cpu)
    if form is Form.PACKED and not extreme:
        return packed.volume(fronts)
    if form is Form.LOOP_FREE:  # which gives every front as many boxes
        tables = Tables(fronts, form, any_tie_order=True)
        volumes = box_volumes(
            *corners_of(loop_free.boxes(tables, None).dominated(tables), tables), extreme
        )
        return xp.sum(xp.reshape(volumes, (count, -1)), axis=1)
    tables = Tables(fronts, any_tie_order=True)
    totals = Totals(port.full((count,), 0, fronts.ref))
    for boxes in walk(tables):
        volumes = box_volumes(*corners_of(boxes.dominated(tables), tables), extreme)
        totals = totals.plus(port.segment_sums(volumes, boxes.owner, count))
    return totals.value()


def _sort_and_scan(fronts: Fronts, extreme: bool) -> Array:
    xp, ref = namespace(fronts.points), fronts.ref
    swept = port.along_rows(fronts.points, port.stable_argsort(fronts.points[:, :, 1]))
    best = port.running("minimum", swept[:, :, 0])
    before = xp.concat([ref[:, :1], best[:, :-1]], axis=1)
    strips = box_volumes([best, swept[:, :, 1]], [before, ref[:, 1:]], extreme)
    # Halving from a power of two: rows of padding at the end change no bit of the sum.
    while (n := strips.shape[1]) > 1:
        half = 1 << (n - 1).bit_length() - 1
        strips = xp.concat(
            [strips[:, : n - half] + strips[:, half:], strips[:, n - half : half]], axis=1
        )
    return strips[:, 0]


def gradient(fronts: Fronts) -> Array:
    """A box's side lies at some point's coordinate, and moving that sweeps the side's area."""
    xp, (count, n, p) = namespace(fronts.points), fronts.points.shape
    extreme = is_extreme(fronts.points, fronts.ref)
    tables = Tables(fronts, choose_form(Task.BOXES, fronts.points, fronts.on_cpu))
    slots = count * tables.stride
    slopes = [port.full((slots,), 0, fronts.ref)] * p
    for boxes in all_boxes(tables):
        boxes = boxes.dominated(tables)
        lower, upper = corners_of(boxes, tables)
        zero, one = xp.zeros_like(upper[0]), xp.ones_like(upper[0])
        for j in range(p):
            sides = [*lower[:j], zero, *lower[j + 1 :]], [*upper[:j], one, *upper[j + 1 :]]
            area = box_volumes(*sides, extreme)
            moved = xp.concat([boxes.upper[j], boxes.lower[j]])
            slopes[j] = slopes[j] + port.scatter_add(xp.concat([area, -area]), moved, slots)
    by_position = xp.stack(
        [
            port.along_rows(xp.reshape(slope, (count, n + 2)), rank)
            for slope, rank in zip(slopes, tables.rank, strict=True)
        ],
        axis=2,
    )
    by_row = tables.by_row(by_position)
    # A slope is never positive; rounding in the signed sum could make a zero so.
    return xp.where(by_row > 0, 0.0, by_row)
