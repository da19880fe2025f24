"""Device data under "auto": the shapes that go to the CPU kernel, and the way there and back."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..._core.batch import Batch, check_finite
from ..._core.libraries import Array, to_numpy
from .. import native, tuning
from .plan import MAX_OBJECTIVES, MAX_POINTS, Plan

_ARRAYS = ("points", "ref", "sign", "mask", "unchecked_ref")
# For these the CPU kernel has no better algorithm than the GPU has.
_ALWAYS_ON_GPU = ("nondominated", "pareto_rank", "cells", "expectation")


def goes_to_cpu(method: str, batch: Batch) -> bool:
    """The rule of docs/gpu.md. It reads no clock, and nothing about the machine."""
    count, n, p = batch.points.shape
    if method in _ALWAYS_ON_GPU:
        return p > MAX_OBJECTIVES or n > MAX_POINTS
    if p > tuning.GPU_OBJECTIVES_MAX or n > tuning.GPU_POINTS_MAX or method == "exact":
        return True
    if batch.rtol and p >= tuning.ESTIMATED_OBJECTIVES_MIN:
        return True
    is_stepwise = method in ("add", "drop") and not Plan.of(method, n, p).in_rounds
    return is_stepwise and count < tuning.GPU_STEPWISE_FRONTS_MIN


def moved(batch: Batch, move: Callable[[Array], Array], fields: tuple[str, ...] = _ARRAYS) -> Batch:
    arrays = {field: getattr(batch, field) for field in fields}
    return replace(batch, **{k: move(v) for k, v in arrays.items() if v is not None})


def through_host(cupy: Any, name: str, batch: Batch, *arguments: Any) -> Any:
    """Calls the CPU kernel's method, and brings its results back."""
    batch = moved(batch, to_numpy)
    if batch.unchecked_ref is not None:
        check_finite(batch.unchecked_ref)
    own = (to_numpy(x) if isinstance(x, cupy.ndarray) else x for x in arguments)
    result = getattr(native.BACKEND, name)(batch, *own)
    return tuple(map(cupy.asarray, result)) if isinstance(result, tuple) else cupy.asarray(result)


def finish_selection(
    cupy: Any, name: str, batch: Batch, left: Array | None, out: Array, size: Any, method: Any
) -> bool:
    """Fills in the fronts that are `left`, or all, if they are few. `size` is k or an array."""
    places = np.arange(len(out)) if left is None else np.flatnonzero(to_numpy(left))
    if len(places) >= tuning.GPU_STEPWISE_FRONTS_MIN:
        return False
    index = cupy.asarray(places)
    part = moved(replace(batch, report=None), lambda rows: rows[index], ("points", "ref", "mask"))
    out[index] = through_host(cupy, name, part, size if name != "select" else size[index], method)
    return True
