"""Which points to keep."""

from dataclasses import replace
from typing import Any

from .._arguments.shapes import Sizes
from .._backends.array import portable as port
from .._backends.base import Selection
from .._core.libraries import Array
from .._routes.call import Call
from .._routes.dispatch import run
from .._routes.operation import Choice, Count, Flag, Operation, Real, Result
from .docstrings import documented


def _check(sizes: Sizes, options: dict[str, Any]) -> None:
    if options.get("method") == "exact" and sizes.p > 2:
        raise ValueError(
            f'method: "exact" takes 1 or 2 objectives, got {sizes.p}; use "add", which is greedy'
        )


def _choices(call: Call, k: int, method: str, by_rank: bool, rtol: float = 0.0) -> Array:
    batch, (count, n, _) = call.batch, call.batch.points.shape
    if rtol:
        batch = replace(batch, rtol=rtol)
    if by_rank and 0 < k < n:
        return call.backend.select_by_rank(batch, k, Selection[method.upper()])
    sizes = port.full((count,), min(k, n), batch.points, batch.xp.int64)
    return call.backend.select(batch, sizes, Selection[method.upper()])


SELECT = Operation(
    "select",
    _choices,
    (Result(("n",), bool),),
    options={"k": Count(least=0), "method": Choice(("add", "drop", "exact")), "by_rank": Flag()},
    check=_check,
)
SELECT_WITHIN = SELECT.within({**SELECT.options, "rtol": Real(least=0)})


@documented
def select(
    fronts: Any,
    k: int,
    ref: Any,
    *,
    method: str = "add",
    by_rank: bool = False,
    rtol: float = 0.0,
    maximize: Any = False,
    mask: Any = None,
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """A choice of ``min(k, unmasked)`` points per front, as ``(..., n)`` bool.

    Greedy choices are those of exact arithmetic, with ties going to the lowest index.

    Parameters
    ----------
    k
        How many points to keep.
    method
        ``"add"`` starts empty and takes the point that adds most. ``"drop"`` starts full and
        removes the least contributor. ``"exact"`` finds a best subset, in 1 or 2 objectives.
    by_rank
        Keep whole Pareto ranks while they fit, and let `method` choose within the next, scored
        alone. With ``"drop"`` this is the survival of SMS-EMOA.
    rtol
        Above 0, a greedy step may take any point whose value is within about this share of the
        best, which the CPU kernel finds far sooner in many objectives. The same input still gives
        the same choice.

    Cost
    ----
    A greedy choice of half the points takes some tens of hypervolumes. For m non-dominated points
    ``"exact"`` takes O(k (m - k)) time and 4 k (m - k) bytes, and refuses over 256 MiB.

    Source
    ------
    Lazy greedy selection. ``"exact"`` is the dynamic programme of Kuhn et al. and of Bringmann,
    Friedrich and Klitzke.

    >>> select([[0, 3], [1, 1], [3, 0]], 2, ref=[4, 5])
    array([ True,  True, False])
    >>> select([[3, 3], [2, 2], [1, 1]], 2, ref=4, by_rank=True)
    array([False,  True,  True])
    """
    shared = (maximize, mask, backend, workers, progress)
    if type(rtol) is float and rtol == 0:
        return run(SELECT, fronts, ref, shared, k=k, method=method, by_rank=by_rank)
    return run(SELECT_WITHIN, fronts, ref, shared, k=k, method=method, by_rank=by_rank, rtol=rtol)
