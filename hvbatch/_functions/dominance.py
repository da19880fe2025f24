"""The non-dominated filter, and Pareto ranks."""

from typing import Any

from .._core.libraries import Array
from .._routes.call import Call
from .._routes.dispatch import run
from .._routes.operation import Flag, Operation, Result
from .docstrings import documented


def _flags(call: Call, keep_duplicates: bool) -> Array:
    return call.backend.nondominated(call.batch, keep_duplicates)


def _ranks(call: Call) -> Array:
    return call.backend.pareto_ranks(call.batch)


PARETO_RANK = Operation("pareto_rank", _ranks, (Result(("n",), int, padding=-1),), has_ref=False)
IS_NONDOMINATED = Operation(
    "is_nondominated",
    _flags,
    (Result(("n",), bool),),
    options={"keep_duplicates": Flag()},
    has_ref=False,
)


@documented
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

    Masked rows are False.

    Parameters
    ----------
    keep_duplicates
        Keep all of several equal points, and not only the first.

    Cost
    ----
    O(n log n) up to three objectives. Beyond that O(n log^p n) on the CPU kernel, and O(p n^2)
    elsewhere.

    Source
    ------
    Sweeps, bit masks of dominators, and Bentley's multidimensional divide and conquer.

    >>> is_nondominated([[1, 3], [2, 3], [3, 1], [1, 3]])
    array([ True, False,  True, False])
    """
    shared = (maximize, mask, backend, workers, progress)
    return run(IS_NONDOMINATED, fronts, None, shared, keep_duplicates=keep_duplicates)


@documented
def pareto_rank(
    fronts: Any,
    *,
    maximize: Any = False,
    mask: Any = None,
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """Each point's non-dominated layer, as ``(..., n)`` integers.

    0 is for the non-dominated points, 1 for those that only they dominate, and so on. Equal points
    share a rank, and masked rows are -1.

    Cost
    ----
    On the CPU kernel O(n log n) up to two objectives, O(n log^2 n) in three and at most
    O(p n^2 / 256) beyond, in memory linear in n.

    Source
    ------
    The non-dominated sorting of NSGA-II, by the methods of `is_nondominated`.

    >>> pareto_rank([[1, 3], [2, 3], [3, 1], [1, 3], [4, 4]])
    array([0, 1, 0, 0, 2])
    """
    return run(PARETO_RANK, fronts, None, (maximize, mask, backend, workers, progress))
