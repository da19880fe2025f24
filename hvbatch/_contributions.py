"""What each point is worth to its front, and which points to keep."""

from dataclasses import replace
from typing import Any

from ._arguments import as_count, check_choice
from ._call import open_call
from ._libraries import Array, is_lazy


def contributions(
    fronts: Any,
    ref: Any,
    *,
    ignore_dominated: bool = False,
    maximize: Any = False,
    mask: Any = None,
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """HV(S) - HV(S without the point) for every point, as ``(..., n)``.

    Each is a sum of non-negative boxes, so it keeps its digits however far `ref` is. Duplicates
    give 0. `ignore_dominated` first drops dominated points, which can otherwise take over part of
    what a point covers. Lazy for a Dask array. Other arguments are those of `hypervolume`.

    >>> contributions([[1, 5], [5, 1], [2, 8]], ref=[10, 10])
    array([14., 20.,  0.])
    >>> contributions([[1, 5], [5, 1], [2, 8]], ref=[10, 10], ignore_dominated=True)
    array([20., 20.,  0.])
    """
    if is_lazy(fronts):
        from .integrations import dask

        return dask.contributions(
            fronts,
            ref,
            ignore_dominated=ignore_dominated,
            maximize=maximize,
            mask=mask,
            backend=backend,
            workers=workers,
            progress=progress,
        )
    with open_call(
        fronts, ref, maximize, mask, backend, workers, progress, may_offload=True
    ) as call:
        batch = call.batch
        if ignore_dominated:
            batch = replace(
                batch, mask=call.backend.nondominated(replace(batch, report=None), True)
            )
        return call.result(call.backend.contributions(batch))


def select(
    fronts: Any,
    k: int,
    ref: Any,
    *,
    method: str = "add",
    maximize: Any = False,
    mask: Any = None,
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """A greedy choice of ``min(k, unmasked)`` points per front, as ``(..., n)`` bool.

    ``"add"`` starts empty and takes the point that adds most; ``"drop"`` starts full and removes
    the least contributor. Ties go to the lowest index. Values are recomputed lazily, only for the
    point in the lead. Other arguments are those of `hypervolume`.

    >>> select([[0, 3], [1, 1], [3, 0]], 2, ref=[4, 5])
    array([ True,  True, False])
    """
    k = as_count(k, "k", least=0)
    check_choice(method, "method", ("add", "drop"))
    with open_call(fronts, ref, maximize, mask, backend, workers, progress) as call:
        k = min(k, call.batch.points.shape[1])
        return call.result(call.backend.select(call.batch, k, method == "add"))
