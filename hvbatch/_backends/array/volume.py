"""The hypervolume and its gradient."""

from ..._core.batch import Fronts
from ..._core.libraries import Array, namespace
from . import packed
from . import portable as port
from .arithmetic import Totals, box_volumes, is_extreme
from .tables import Tables
from .walk import walk


def volume(fronts: Fronts) -> Array:
    xp, (count, _, p) = namespace(fronts.points), fronts.points.shape
    extreme = is_extreme(fronts.points, fronts.ref)
    if p == 1:
        return fronts.ref[:, 0] - xp.min(fronts.points[:, :, 0], axis=1)
    if p == 2:
        return _sort_and_scan(fronts, extreme)
    if not extreme and packed.can_serve(fronts):
        return packed.volume(fronts)
    tables = Tables(fronts)
    totals = Totals(port.full((count,), 0, fronts.ref))
    for boxes in walk(tables):
        volumes = box_volumes(*boxes.dominated(tables).corners(tables), extreme)
        totals = totals.plus(
            port.segment_sums(boxes.without_padding(volumes), boxes.bounds.owner, count)
        )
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
    extreme, tables = is_extreme(fronts.points, fronts.ref), Tables(fronts)
    slots = count * tables.stride
    slopes = [port.full((slots,), 0, fronts.ref)] * p
    for boxes in walk(tables):
        boxes = boxes.dominated(tables)
        lower, upper = boxes.corners(tables)
        zero, one = xp.zeros_like(upper[0]), xp.ones_like(upper[0])
        for j in range(p):
            sides = [*lower[:j], zero, *lower[j + 1 :]], [*upper[:j], one, *upper[j + 1 :]]
            area = boxes.without_padding(box_volumes(*sides, extreme))
            moved = xp.concat([boxes.upper[j], boxes.lower[j]])
            slopes[j] = slopes[j] + port.scatter_add(xp.concat([area, -area]), moved, slots)
    by_position = xp.stack(
        [
            port.along_rows(xp.reshape(slope, (count, n + 2)), rank)
            for slope, rank in zip(slopes, tables.rank, strict=True)
        ],
        axis=2,
    )
    by_row = port.along_rows(by_position, port.inverse_permutations(tables.source))
    # A slope is never positive; rounding in the signed sum could make a zero so.
    return xp.where(by_row > 0, 0.0, by_row)
