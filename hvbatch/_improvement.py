"""What candidates would add to a front."""

from typing import Any

from ._call import Call
from ._libraries import Array
from ._operation import Derivative, Operation, Result
from ._routes.dispatch import run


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
    may_offload=True,
)
_SLOPES = Operation("improvement_slopes", _slopes, (Result(("c", "p")),), queries=("candidates",))
_DIFFERENTIABLE = IMPROVEMENT.twin(Derivative(_SLOPES, lambda slopes: {"candidates": slopes}))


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
    """The volume that each of ``(..., c, p)`` candidates, alone, would add: ``(..., c)``.

    Batch axes broadcast. No boxes are stored, so memory does not grow with their number. With
    `differentiable`, PyTorch and JAX can differentiate the result in `candidates`. Other arguments
    are those of `hypervolume`.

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
