"""What candidates would add to a front."""

from typing import Any

from .._core.libraries import Array
from .._routes.call import Call
from .._routes.dispatch import run
from .._routes.operation import Derivative, Operation, Result
from .docstrings import documented


def _gains(call: Call) -> Array:
    return call.ask(call.backend.improvement, call.coordinates("candidates"))


def _slopes(call: Call) -> Array:
    return 0.0 - call.batch.minimised(call.ask(call.backend.faces, call.coordinates("candidates")))


IMPROVEMENT = Operation(
    "improvement",
    _gains,
    (Result(("c",)),),
    queries=("candidates",),
    has_differentiable_twin=True,
    direct="direct_improvements",
    compiled="improvement",
)
_SLOPES = Operation(
    "improvement_slopes",
    _slopes,
    (Result(("c", "p")),),
    queries=("candidates",),
    function="improvement",
    compiled="improvement_slopes",
)
_DIFFERENTIABLE = IMPROVEMENT.twin(Derivative(_SLOPES, lambda slopes: {"candidates": slopes}))


@documented
def improvement(
    fronts: Any,
    candidates: Any,
    ref: Any,
    *,
    differentiable: bool = False,
    maximize: Any = False,
    mask: Any = None,
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """The volume that each candidate, alone, would add to its front, as ``(..., c)``.

    Parameters
    ----------
    candidates
        ``(..., c, p)`` points. Batch axes broadcast.
    differentiable
        Let PyTorch and JAX differentiate the result in `candidates`.

    Cost
    ----
    n candidates take about ten hypervolumes. No boxes are stored.

    Source
    ------
    {paper}, pruned to the bounds above a candidate.

    >>> improvement([[1, 3], [3, 1]], [[2, 2], [3, 3], [0, 0]], ref=[4, 4])
    array([ 1.,  0., 11.])
    """
    shared = (maximize, mask, backend, workers, progress)
    return run(
        _DIFFERENTIABLE if differentiable else IMPROVEMENT,
        fronts,
        ref,
        shared,
        candidates=candidates,
    )
