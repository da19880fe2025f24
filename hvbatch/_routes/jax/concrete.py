"""A call on JAX arrays whose values are there: by the compiled engine, or else like any other."""

import math
from contextlib import nullcontext

import jax
import numpy as np

from ..._arguments.fronts import Tables
from ..._arguments.request import Request, checked_arrays
from ..._core.libraries import Array, Home, to_numpy, warn_of_float32
from ..._core.progress import progress_bar
from .. import deferred, eager
from ..call import home_of
from ..operation import Operation
from . import compiled


def run(operation: Operation, request: Request, home: Home | None = None) -> list[Array]:
    arrays, sizes = checked_arrays(request.arrays, exact=operation.exact)
    given = request.arrays["fronts"]
    home = home or home_of(given[0] if isinstance(given, Tables) else arrays["fronts"], arrays)
    if not (platform := _platform(home)) or 0 in (
        *sizes.batch,
        *sizes.of(operation.results[0].axes),
    ):
        return eager.run(operation, request, home)
    checked = request._replace(arrays=arrays)
    if not (
        compiled.can_serve(operation, checked, sizes)
        and compiled.is_chosen(request.backend, [platform], home.cuda)
    ):
        return eager.run(operation, request, home)

    deferred.check_early(operation, checked, sizes)
    inputs = compiled.as_inputs({name: _gathered(x, home) for name, x in arrays.items()})
    count = math.prod(sizes.batch)
    with progress_bar(count, request.progress, None) if request.progress else nullcontext():
        outcome = compiled.run(operation, checked, inputs, sizes, platform == "cpu")
        is_invalid, needs_float64 = jax.device_get(outcome[1:])
    if np.any(is_invalid):
        return eager.run(operation, request, home)  # which raises the error
    if needs_float64 and not home.has_float64:
        warn_of_float32()
    return [
        home.receive(x, result.axes)
        for x, result in zip(outcome.results, operation.results, strict=True)
    ]


def _platform(home: Home) -> str | None:
    """None unless results go to JAX."""
    if not isinstance(home.device, jax.Device):
        return None
    return "cuda" if home.cuda is not None else home.device.platform


def _gathered(array: Array, home: Home) -> Array:
    """What is spread over several devices, or lies on another, goes by way of the host."""
    is_elsewhere = isinstance(array, jax.Array) and array.devices() != {home.device}
    return to_numpy(array) if is_elsewhere or home.sharding else array
