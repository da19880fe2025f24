"""The non-dominated filter."""

from typing import Any

from ._call import Call
from ._libraries import Array
from ._operation import Flag, Operation, Result
from ._routes.dispatch import run


def _flags(call: Call, keep_duplicates: bool) -> Array:
    return call.backend.nondominated(call.batch, keep_duplicates)


IS_NONDOMINATED = Operation(
    "is_nondominated",
    _flags,
    (Result(("n",), bool),),
    options={"keep_duplicates": Flag()},
    has_ref=False,
)


def is_nondominated(
    fronts: Any,
    *,
    keep_duplicates: bool = False,
    maximize: Any = False,
    mask: Any = None,
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """Which points no other point of their front dominates, as ``(..., n)`` bool.

    Of equal points only the first is kept, unless `keep_duplicates`. Masked rows are False. Other
    arguments are those of `hypervolume`.

    >>> is_nondominated([[1, 3], [2, 3], [3, 1], [1, 3]])
    array([ True, False,  True, False])
    """
    shared = (maximize, mask, backend, workers, progress)
    return run(IS_NONDOMINATED, fronts, None, shared, keep_duplicates=keep_duplicates)
