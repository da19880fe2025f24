"""The non-dominated filter, and Pareto ranks."""

from functools import partial
from typing import Any

from .._arguments.shapes import MAX_OBJECTIVES
from .._backends.array.backend import ArrayBackend
from .._backends.base import Backend
from .._core.libraries import Array
from .._lockstep import constraints, tuning
from .._routes.call import Call
from .._routes.dispatch import run
from .._routes.operation import Flag, Operation, Result
from .docstrings import documented


def _backend(call: Call) -> Backend:
    """The array code takes any number of objectives, and any backend's arrays."""
    return call.backend if call.sizes.p <= MAX_OBJECTIVES else ArrayBackend()


def _flags(call: Call, keep_duplicates: bool) -> Array:
    return _backend(call).nondominated(call.batch, keep_duplicates)


def _ranks(call: Call) -> Array:
    return _backend(call).pareto_ranks(call.batch)


def _constrained_flags(call: Call, keep_duplicates: bool) -> Array:
    return constraints.flags(call.violations(), _flags(call, keep_duplicates))


def _constrained_ranks(call: Call) -> Array:
    return constraints.ranks(call.violations(), _ranks(call))


_describe = partial(Operation, has_ref=False, exact=False)
PARETO_RANK = _describe(
    "pareto_rank",
    _ranks,
    (Result(("n",), int, padding=-1),),
    direct="direct_ranks",
    compiled="pareto_rank",
    compiled_pairs_max=tuning.COMPILED_RANK_MAX,
)
IS_NONDOMINATED = _describe(
    "is_nondominated",
    _flags,
    (Result(("n",), bool),),
    options={"keep_duplicates": Flag()},
    direct="direct_nondominated",
    compiled="is_nondominated",
    compiled_pairs_max=tuning.COMPILED_FILTER_MAX,
)
CONSTRAINED_RANK = PARETO_RANK.constrained(_constrained_ranks)
CONSTRAINED_FLAGS = IS_NONDOMINATED.constrained(_constrained_flags)


@documented
def is_nondominated(
    fronts: Any,
    *,
    keep_duplicates: bool = False,
    violation: Any = None,
    maximize: Any = False,
    mask: Any = None,
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """Which points no other point of their front dominates, as ``(..., n)`` bool.

    Masked rows are False. Where no point is feasible, all of the least violation are True.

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
    own = {"keep_duplicates": keep_duplicates}
    if violation is None:
        return run(IS_NONDOMINATED, fronts, None, shared, **own)
    return run(CONSTRAINED_FLAGS, fronts, None, shared, violation=violation, **own)


@documented
def pareto_rank(
    fronts: Any,
    *,
    violation: Any = None,
    maximize: Any = False,
    mask: Any = None,
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """Each point's non-dominated layer, as ``(..., n)`` integers.

    0 is for the non-dominated points, 1 for those that only they dominate, and so on. Equal points
    share a rank, as do equal violations, and masked rows are -1.

    Cost
    ----
    On the CPU kernel O(n log n) up to two objectives, O(n log^2 n) in three and at most
    O(p n^2 / 256) beyond, in memory linear in n.

    Source
    ------
    The non-dominated sorting of NSGA-II, by the methods of `is_nondominated`.

    >>> pareto_rank([[1, 3], [2, 3], [3, 1], [1, 3], [4, 4]])
    array([0, 1, 0, 0, 2])
    >>> pareto_rank([[0, 0], [2, 3], [3, 1], [1, 1]], violation=[2.5, 0, -1, 0.1])
    array([2, 0, 0, 1])
    """
    shared = (maximize, mask, backend, workers, progress)
    if violation is None:
        return run(PARETO_RANK, fronts, None, shared)
    return run(CONSTRAINED_RANK, fronts, None, shared, violation=violation)
