"""The box decomposition and its local upper bounds."""

from typing import Any, NamedTuple

from .._backends.base import Backend
from .._core.batch import Batch
from .._core.libraries import Array
from .._lockstep.kinds import Cells, TooManyCells
from .._routes.call import Call
from .._routes.dispatch import run
from .._routes.operation import Choice, Count, Operation, Result
from .docstrings import documented

MAX_BOXES = 10_000_000


class Points(NamedTuple):
    points: Array  # (..., k, p), padded with ref
    count: Array


class Boxes(NamedTuple):
    lower: Array  # (..., k, p), padded with ref
    upper: Array
    count: Array


def _bounds(call: Call, max_boxes: int) -> tuple[Array, Array]:
    corners, count = _decompose(call.backend, call.batch, Cells.BOUNDS, max_boxes)
    return call.batch.minimised(corners[0, ...]), count


def _boxes(call: Call, region: str, max_boxes: int) -> tuple[Array, Array, Array]:
    corners, count = _decompose(call.backend, call.batch, Cells[region.upper()], max_boxes)
    xp, corners = call.batch.xp, call.batch.minimised(corners)
    lower, upper = corners[0, ...], corners[1, ...]
    if call.batch.sign is not None:
        lower, upper = xp.minimum(lower, upper), xp.maximum(lower, upper)
    return lower, upper, count


_CORNERS, _COUNT = Result(("k", "p")), Result((), int)
LOCAL_UPPER_BOUNDS = Operation(
    "local_upper_bounds", _bounds, (_CORNERS, _COUNT), Points, options={"max_boxes": Count(least=0)}
)
BOXES = Operation(
    "boxes",
    _boxes,
    (_CORNERS, _CORNERS, _COUNT),
    Boxes,
    options={"region": Choice(("dominated", "nondominated")), "max_boxes": Count(least=0)},
)


@documented
def local_upper_bounds(
    fronts: Any,
    ref: Any,
    *,
    max_boxes: int = MAX_BOXES,
    maximize: Any = False,
    mask: Any = None,
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Points:
    """The maximal corners that no point strictly dominates, as ``(points, count)``.

    They are shaped ``(..., k, p)`` and ``(...)``; padding lies at `ref`. Nothing is redundant, even
    with ties.

    Cost
    ----
    Time and memory follow the number of bounds, at worst O(n^floor(p/2)).

    Source
    ------
    The set U(N) of
    {paper}.

    >>> sorted(local_upper_bounds([[1, 3], [3, 1]], ref=[4, 4]).points.tolist())
    [[1.0, 4.0], [3.0, 3.0], [4.0, 1.0]]
    """
    shared = (maximize, mask, backend, workers, progress)
    return run(LOCAL_UPPER_BOUNDS, fronts, ref, shared, max_boxes=max_boxes)


@documented
def boxes(
    fronts: Any,
    ref: Any,
    *,
    region: str = "dominated",
    max_boxes: int = MAX_BOXES,
    maximize: Any = False,
    mask: Any = None,
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Boxes:
    """Disjoint boxes that tile a region, as ``(lower, upper, count)``.

    The corners are ``(..., k, p)`` with ``lower < upper``; padding has both at `ref`.

    Parameters
    ----------
    region
        ``"dominated"``, or ``"nondominated"`` for the rest of the space that is better than `ref`,
        which is infinite on the good side.

    Cost
    ----
    Time and memory follow the number of boxes, at worst O(n^floor(p/2)).

    Source
    ------
    {paper}.

    >>> lower, upper, count = boxes([[1, 3], [3, 1]], ref=[4, 4])
    >>> int(count), float((upper - lower).prod(axis=-1).sum())
    (2, 5.0)
    """
    shared = (maximize, mask, backend, workers, progress)
    return run(BOXES, fronts, ref, shared, region=region, max_boxes=max_boxes)


def _decompose(backend: Backend, batch: Batch, kind: Cells, max_boxes: int) -> tuple[Array, Array]:
    fronts = max(batch.points.shape[0], 1)
    limit = min(max_boxes, 2**62) // fronts
    try:
        return backend.cells(batch, kind, limit)
    except TooManyCells:
        each = f" ({limit:,} for each of {fronts:,} fronts)" if fronts > 1 else ""
        raise ValueError(
            f"max_boxes: the decomposition has more than {max_boxes:,} boxes{each}; raise "
            "max_boxes, or pass fewer fronts or points. hypervolume and improvement store none"
        ) from None
