"""What each point is worth to its front."""

from dataclasses import replace
from typing import Any

from .._core.batch import Batch
from .._core.libraries import Array
from .._routes.call import Call
from .._routes.dispatch import run
from .._routes.operation import Flag, Operation, Result
from .docstrings import documented


def without_dominated(call: Call) -> Batch:
    batch = call.batch
    return replace(batch, mask=call.backend.nondominated(replace(batch, report=None), True))


def _shares(call: Call, ignore_dominated: bool) -> Array:
    return call.backend.contributions(without_dominated(call) if ignore_dominated else call.batch)


CONTRIBUTIONS = Operation(
    "contributions",
    _shares,
    (Result(("n",)),),
    options={"ignore_dominated": Flag()},
    direct="direct_contributions",
    compiled="contributions",
)


@documented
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

    Each keeps its digits however far `ref` is. Duplicates give 0.

    Parameters
    ----------
    ignore_dominated
        First drop the dominated points, which can otherwise take over part of what a point covers.

    Cost
    ----
    Usually a few hypervolumes for all points together.

    Source
    ------
    {paper}, with each box credited to the one point that covers it.

    >>> contributions([[1, 5], [5, 1], [2, 8]], ref=[10, 10])
    array([14., 20.,  0.])
    >>> contributions([[1, 5], [5, 1], [2, 8]], ref=[10, 10], ignore_dominated=True)
    array([20., 20.,  0.])
    """
    shared = (maximize, mask, backend, workers, progress)
    return run(CONTRIBUTIONS, fronts, ref, shared, ignore_dominated=ignore_dominated)
