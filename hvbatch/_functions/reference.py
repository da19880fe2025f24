"""A reference point from the data."""

from typing import Any, NamedTuple

import numpy as np

from .._arguments import labels
from .._core import tracing
from .._core.libraries import Array, Namespace, has_any, namespace, to_numpy
from .._lockstep import portable as port
from .._routes.call import Call
from .._routes.dispatch import run
from .._routes.operation import Operation, Real, Result
from .docstrings import documented
from .dominance import is_nondominated

_NO_VALUE = "a reference point needs a finite value in every objective"


class _Extremes(NamedTuple):
    """(B, p), of each front's minimised finite values; the wrong way infinite if it has none."""

    least: Array
    most: Array


def _extremes(call: Call) -> _Extremes:
    batch, (count, n, p) = call.batch, call.batch.points.shape
    xp, parts = batch.xp, []
    if count * n == 0:
        nothing = port.full((count, p), xp.inf, batch.points, xp.float64)
        return _Extremes(nothing, -nothing)
    for _, part in batch.parts(port.chunk_size(batch.points) // (n * p)):
        values = port.by_objective(part.loaded().points)
        is_absent = xp.isinf(values)  # as masked rows now are
        parts.append(
            _Extremes(
                xp.min(xp.where(is_absent, xp.inf, values), axis=2),
                xp.max(xp.where(is_absent, -xp.inf, values), axis=2),
            )
        )
    return _Extremes(*(xp.concat(list(side)) for side in zip(*parts, strict=True)))


def _beyond(call: Call, margin: float) -> Array:
    batch, xp, (best, worst) = call.batch, call.batch.xp, _extremes(call)
    _refuse(call, best > worst, "no finite value", _NO_VALUE)
    span = worst - best
    step = xp.where(xp.isinf(span), margin * worst - margin * best, margin * span)
    ref = worst + xp.where(span == 0, 1.0, step)
    # The step must survive rounding, also to the float32 of a library that has nothing wider.
    kind = xp.float64 if call.home.has_float64 else xp.float32
    rounded = xp.astype(worst, kind)
    just_past = xp.astype(xp.nextafter(rounded, xp.full_like(rounded, xp.inf)), xp.float64)
    ref = xp.where((span == 0) | (margin > 0), xp.maximum(ref, just_past), ref)
    _refuse(call, xp.isinf(ref), "values too large", "the reference point would overflow")
    return batch.minimised(ref) + 0.0


def _refuse(call: Call, is_bad: Array, cause: str, reason: str) -> None:
    if has_any(is_bad):
        front, objective = np.argwhere(to_numpy(is_bad))[0]
        where = f" of {call.batch.locate(front)}" if call.batch.place(front)[1] else ""
        raise ValueError(f"fronts: {cause} in objective {objective}{where}; {reason}")


def _traceable_namespace(array: Array) -> Namespace:
    """torch.compile warns of the cache through which `namespace` finds a library."""
    if isinstance(array, np.ndarray) or not tracing.is_compiling():
        return namespace(array)
    import array_api_compat.torch

    return array_api_compat.torch


_POINT = Result(("p",))
_ANY_FRONTS: dict[str, Any] = {"function": "reference_point", "has_ref": False, "exact": False}
_EXTREMES = Operation("extremes", _extremes, (_POINT, _POINT), _Extremes, **_ANY_FRONTS)
_BEYOND = Operation(
    "reference_point", _beyond, (_POINT,), options={"margin": Real(least=0)}, **_ANY_FRONTS
)


@documented
def reference_point(
    fronts: Any,
    *,
    margin: float = 0.1,
    per_front: bool = False,
    nondominated: bool = False,
    maximize: Any = False,
    mask: Any = None,
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """The worst finite value of each objective, plus `margin` times their span, as ``(p,)``.

    Where the span is 0 it lies 1 beyond. A step that would round away becomes the smallest that
    does not. An objective without a finite value is a ValueError.

    Parameters
    ----------
    margin
        A share of the span, from 0 up. At 0 the worst points add nothing.
    per_front
        Give each front its own point, as ``(..., p)``. Hypervolumes can be compared only at one.
    nondominated
        Look only at each front's non-dominated points, so that a failed evaluation with a huge
        penalty does not set the result.

    Cost
    ----
    O(n p) per front, and `is_nondominated` if that is asked for.

    Source
    ------
    The convention of a reference at 1.1 in objectives normalised from best to worst.

    >>> reference_point([[0, 30, 7], [10, 10, 7]])
    array([11., 32.,  8.])
    """
    if nondominated:
        settings = {"maximize": maximize, "backend": backend, "workers": workers}
        mask = is_nondominated(fronts, mask=mask, progress=progress, **settings)
    if per_front:
        shared = (maximize, mask, backend, workers, progress)
        return run(_BEYOND, fronts, None, shared, margin=margin)
    if labels.is_pandas(maximize):  # the extremes have no labels to match it to
        maximize = labels.in_order(maximize, labels.first_labels([fronts]))
    least, most = run(_EXTREMES, fronts, None, (False, mask, backend, workers, progress))
    if 0 in least.shape:
        raise ValueError(f"fronts: the batch is empty; {_NO_VALUE}")
    # The library's own reduction, which is lazy or traced if the fronts are.
    xp, axes = _traceable_namespace(least), tuple(range(least.ndim - 1))
    ends = (xp.min(least, axis=axes), xp.max(most, axis=axes)) if axes else (least, most)
    shared = (maximize, None, backend, workers, False)
    return run(_BEYOND, xp.stack(ends), None, shared, margin=margin)
