"""The hypervolume of fronts, and of their prefixes."""

from typing import Any

import numpy as np

from .._arguments.settings import as_workers
from .._backends import native, tuning
from .._core import memory
from .._core.libraries import Array
from .._core.progress import Pace
from .._routes.call import Call
from .._routes.dispatch import run
from .._routes.operation import Derivative, Operation, Result
from .docstrings import documented
from .gradient import GRADIENT

_PLAIN_NUMBERS, _FLOAT64 = {float, int, np.float64}, np.dtype(np.float64)


def _slopes(gradient: Array) -> dict[str, Array]:
    # Moving the points and the reference together changes nothing.
    return {"fronts": gradient, "ref": -gradient.sum(-2)}


def _volumes(call: Call) -> Array:
    return call.backend.volume(call.batch)


def _curves(call: Call) -> Array:
    return call.backend.cumulative(call.batch)


HYPERVOLUME = Operation(
    "hypervolume", _volumes, derivative=Derivative(GRADIENT, _slopes), may_offload=True
)
CUMULATIVE_HYPERVOLUME = Operation(
    "cumulative_hypervolume", _curves, (Result(("n",), padding=None),), may_offload=True
)


@documented
def hypervolume(
    fronts: Any,
    ref: Any,
    *,
    maximize: Any = False,
    mask: Any = None,
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """The exact volume that each front dominates, up to the reference point, as ``(...)``.

    Ties, duplicates and dominated points are fine. Results are in the input's library and on its
    device, float64 where those have it. Differentiable in `fronts` and `ref` under PyTorch and JAX.

    Cost
    ----
    O(n log n) up to three objectives. Beyond that it follows the number of local upper bounds, at
    worst O(n^floor(p/2)). A call forecast to take over a minute gives a `SlowWarning`.

    Source
    ------
    {paper}.
    With many objectives, Jaszkiewicz's QHV-II and WFG.

    >>> float(hypervolume([[1, 3], [3, 1]], ref=[4, 4]))
    5.0
    >>> hypervolume([[[1, 3], [3, 1]], [[2, 2]]], ref=4)
    array([5., 4.])
    """
    if (
        type(fronts) is np.ndarray
        and maximize is False
        and mask is None
        and progress is False
        and backend in ("auto", "native")
    ):
        try:
            if (value := _directly(fronts, ref, backend, workers)) is not None:
                return value
        except MemoryError as error:
            remedy = memory.remedy_for(fronts.shape, as_workers(workers))
            memory.explain(error, "hypervolume", fronts.shape, remedy)
            raise
    return run(HYPERVOLUME, fronts, ref, (maximize, mask, backend, workers, progress))


def _directly(fronts: np.ndarray, ref: Any, backend: str, workers: int | None) -> Array | None:
    """Plain float64 input, for which the general path could cost more than the answer.

    None sends anything else that way, which also words the errors.
    """
    if type(ref) is not np.ndarray:
        is_listed = type(ref) in (list, tuple) and _PLAIN_NUMBERS.issuperset(map(type, ref))
        if not is_listed and type(ref) not in _PLAIN_NUMBERS:
            return None
        ref = np.asarray(ref)
    if ref.dtype != _FLOAT64:
        if ref.dtype.kind not in "fi":
            return None
        ref = ref.astype(np.float64)
    if fronts.dtype != _FLOAT64 or native.kernel is None:
        return None
    if fronts.ndim == 2 and fronts.size <= tuning.TINY_CALL_MAX:
        if workers is not None and not (type(workers) is int and workers > 0):
            return None
        value = native.kernel.volume_of_one(fronts, ref, 1, None)
        return None if value is None else np.float64(value)
    if fronts.ndim not in (2, 3):
        return None
    shape = (1, *fronts.shape)[-3:]
    if backend == "auto" and tuning.may_repay_a_gpu(*shape):
        return None
    return native.plain_volume(fronts, ref, as_workers(workers), Pace(shape[0]))


@documented
def cumulative_hypervolume(
    fronts: Any,
    ref: Any,
    *,
    maximize: Any = False,
    mask: Any = None,
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """The hypervolume of the first 1, 2, ... n rows of each front, as ``(..., n)``.

    Cost
    ----
    Usually a few hypervolumes: what each row adds comes from one walk.

    Source
    ------
    {paper}, with the order of rows as one more objective.

    >>> cumulative_hypervolume([[1, 3], [3, 3], [3, 1]], ref=[4, 4])
    array([3., 3., 5.])
    """
    return run(CUMULATIVE_HYPERVOLUME, fronts, ref, (maximize, mask, backend, workers, progress))
