"""What each point is worth to its front, and which points to keep."""

from dataclasses import replace
from typing import Any

from ._call import Call
from ._libraries import Array
from ._operation import Choice, Count, Flag, Operation, Result
from ._routes.dispatch import run


def _shares(call: Call, ignore_dominated: bool) -> Array:
    batch = call.batch
    if ignore_dominated:
        batch = replace(batch, mask=call.backend.nondominated(replace(batch, report=None), True))
    return call.backend.contributions(batch)


def _choices(call: Call, k: int, method: str) -> Array:
    return call.backend.select(call.batch, min(k, call.sizes.n), method == "add")


CONTRIBUTIONS = Operation(
    "contributions",
    _shares,
    (Result(("n",)),),
    options={"ignore_dominated": Flag()},
    may_offload=True,
)
SELECT = Operation(
    "select",
    _choices,
    (Result(("n",), bool),),
    options={"k": Count(least=0), "method": Choice(("add", "drop"))},
)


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
    what a point covers. Other arguments are those of `hypervolume`.

    >>> contributions([[1, 5], [5, 1], [2, 8]], ref=[10, 10])
    array([14., 20.,  0.])
    >>> contributions([[1, 5], [5, 1], [2, 8]], ref=[10, 10], ignore_dominated=True)
    array([20., 20.,  0.])
    """
    shared = (maximize, mask, backend, workers, progress)
    return run(CONTRIBUTIONS, fronts, ref, shared, ignore_dominated=ignore_dominated)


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
    return run(
        SELECT, fronts, ref, (maximize, mask, backend, workers, progress), k=k, method=method
    )
