"""All boxes of some fronts, by either form, and their coordinates."""

from collections.abc import Iterable

from ..._core.libraries import Array
from .. import loop_free
from .. import portable as port
from ..forms import Form
from ..growing_pool import walk
from ..round import Boxes
from ..tables import Tables


def all_boxes(tables: Tables) -> Iterable[Boxes]:
    return [loop_free.boxes(tables)] if tables.form is Form.LOOP_FREE else walk(tables)


def corners_of(boxes: Boxes, tables: Tables) -> tuple[list[Array], list[Array]]:
    """The lower and the upper coordinates, by axis."""
    lower, upper = (
        [port.rows_at(value, slot) for value, slot in zip(tables.value, slots, strict=True)]
        for slots in (boxes.lower, boxes.upper)
    )
    return lower, upper
