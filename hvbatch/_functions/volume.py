"""The hypervolume of fronts, and of their prefixes."""

from typing import Any

from .._core.libraries import Array
from .._routes.call import Call
from .._routes.dispatch import run
from .._routes.operation import Derivative, Operation, Result
from .docstrings import documented
from .gradient import GRADIENT


def _slopes(gradient: Array) -> dict[str, Array]:
    # Moving the points and the reference together changes nothing.
    return {"fronts": gradient, "ref": -gradient.sum(-2)}


def _volumes(call: Call) -> Array:
    return call.backend.volume(call.batch)


def _curves(call: Call) -> Array:
    return call.backend.cumulative(call.batch)


HYPERVOLUME = Operation(
    "hypervolume",
    _volumes,
    derivative=Derivative(GRADIENT, _slopes),
    direct="direct_volumes",
    compiled="hypervolume",
)
CUMULATIVE_HYPERVOLUME = Operation(
    "cumulative_hypervolume",
    _curves,
    (Result(("n",), padding=None),),
    direct="direct_cumulative",
    compiled="cumulative_hypervolume",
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
    return run(HYPERVOLUME, fronts, ref, (maximize, mask, backend, workers, progress))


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
