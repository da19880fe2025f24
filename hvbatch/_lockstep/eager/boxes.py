"""All boxes of some fronts, by either form, and their coordinates."""

from collections.abc import Iterable

from ..._core.libraries import Array
from .. import loop_free
from .. import portable as port
from ..forms import Form
from ..growing_pool import walk
from ..round import Boxes
from ..tables import Tables
from .arithmetic import box_volumes


def all_boxes(tables: Tables) -> Iterable[Boxes]:
    return (
        [loop_free.boxes(tables, tables.counts)] if tables.form is Form.LOOP_FREE else walk(tables)
    )


def stacked_volumes(boxes: Boxes, tables: Tables, extreme: bool) -> Array:
    """For the loop-free form's (p, k) corners, in few operations."""
    lower, upper = (port.along_last(tables.values, x) for x in (boxes.lower, boxes.upper))
    if extreme:
        return box_volumes(port.unstack(lower), port.unstack(upper), extreme)
    return port.positive_part(tables.xp.prod(upper - lower, axis=0))


def corners_of(boxes: Boxes, tables: Tables) -> tuple[list[Array], list[Array]]:
    """The lower and the upper coordinates, by axis."""
    lower, upper = (
        [port.rows_at(value, slot) for value, slot in zip(tables.value, slots, strict=True)]
        for slots in boxes.by_axis()
    )
    return lower, upper
