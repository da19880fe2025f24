"""Which points to keep."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._arguments.shapes import Sizes
from .._core.libraries import Array
from .._lockstep import constraints
from .._lockstep import portable as port
from .._lockstep.kinds import Selection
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


def _choices_of_each(call: Call, method: str, by_rank: bool, rtol: float) -> Array:
    batch, sizes, violation = replace(call.batch, rtol=rtol), call.sizes_kept(), call.violations()
    choose = call.backend.select_each_by_rank if by_rank and call.sizes.n else call.backend.select
    chosen = choose(batch, sizes, Selection[method.upper()])
    return constraints.filled(violation, chosen, sizes, drops=method == "drop")


SELECT = Operation(
    "select",
    _choices,
    (Result(("n",), bool),),
    options={"k": Count(least=0), "method": Choice(("add", "drop", "exact")), "by_rank": Flag()},
    check=_check,
    compiled="select",
)
SELECT_WITHIN = SELECT.within({**SELECT.options, "rtol": Real(least=0)})
SELECT_EACH = replace(
    SELECT_WITHIN,
    name="select_each",
    compute=_choices_of_each,
    queries=("k", "violation"),
    options={name: option for name, option in SELECT_WITHIN.options.items() if name != "k"},
)


def _is_array(k: Any) -> bool:
    if isinstance(k, (int, np.generic)):
        return False
    return isinstance(k, (list, tuple)) or hasattr(k, "shape")


def _with_tail(k: Any) -> Any:
    if not _is_array(k):
        return [min(Count(least=0).checked(k, "k"), 2**62)]
    if isinstance(k, (list, tuple)) or hasattr(k, "to_list"):  # a Series
        k = np.asarray(k)
    return k[..., None]


@documented
def select(
    fronts: Any,
    k: Any,
    ref: Any,
    *,
    method: str = "add",
    by_rank: bool = False,
    rtol: float = 0.0,
    violation: Any = None,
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
        How many points to keep: an integer, or an array of them that broadcasts against the
        batch axes.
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
    own = {"method": method, "by_rank": by_rank}
    if violation is not None or _is_array(k):
        arrays = {"k": _with_tail(k), "violation": 0.0 if violation is None else violation}
        return run(SELECT_EACH, fronts, ref, shared, rtol=rtol, **arrays, **own)
    if type(rtol) is float and rtol == 0:
        return run(SELECT, fronts, ref, shared, k=k, **own)
    return run(SELECT_WITHIN, fronts, ref, shared, k=k, rtol=rtol, **own)
