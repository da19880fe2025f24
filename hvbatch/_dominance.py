"""The non-dominated filter."""

from typing import Any

from ._call import NO_REF, open_call
from ._libraries import Array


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
    with open_call(fronts, NO_REF, maximize, mask, backend, workers, progress) as call:
        return call.result(call.backend.nondominated(call.batch, bool(keep_duplicates)))
