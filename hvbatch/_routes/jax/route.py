"""Sorts a call's arguments into operands and constants, and gives it its derivative."""

import copy
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_derivatives import SymbolicZero

from ..._arguments.request import Request, checked_arrays
from ..._arguments.seeds import key_data
from ..._core.libraries import Array, to_numpy
from .. import deferred
from ..operation import Operation
from .job import Job

try:
    from .primitive import bind
except (ImportError, AttributeError):  # JAX does not promise to keep what a primitive needs
    from .callback import bind


def stacked(value: Any) -> Any:
    is_list = isinstance(value, list | tuple)
    return jnp.asarray(value) if is_list and not deferred.is_known(value) else value


def run(operation: Operation, request: Request) -> list[Array]:
    arrays, sizes = checked_arrays(request.arrays, exact=operation.exact, is_traced=True)
    deferred.check_early(operation, request._replace(arrays=arrays), sizes)
    deferred.check_seed_is_stateless(operation, request)
    operands = {name: array for name, array in arrays.items() if isinstance(array, jax.Array)}
    settings = {"maximize": request.maximize, **request.options}
    traced = {n: key_data(value) for n, value in settings.items() if not deferred.is_known(value)}

    # Constants stay on the host: without x64, JAX would round them to 32 bits.
    def on_host(value: Any) -> Any:
        return np.asarray(key_data(value)) if isinstance(value, jax.Array) else copy.copy(value)

    fixed = request._replace(
        arrays={n: None if n in operands else to_numpy(a).copy() for n, a in arrays.items()},
        maximize=None if "maximize" in traced else on_host(request.maximize),
        options={n: on_host(v) for n, v in request.options.items() if n not in traced},
    )
    is_wide = jax.dtypes.canonicalize_dtype(np.float64) == np.float64
    job = Job(operation, fixed, tuple(operands), tuple(traced), is_wide)
    return _apply(job, [*operands.values(), *traced.values()])


def _apply(job: Job, operands: list[Array], order: int = 0) -> list[Array]:
    """`order` counts the derivatives that were taken to reach this job."""
    if not job.operation.is_real_valued:
        return bind(job, *map(jax.lax.stop_gradient, operands))

    @jax.custom_jvp
    def values(*operands: Array) -> list[Array]:
        return bind(job, *operands)

    def values_and_changes(primals: list[Array], moves: list[Any]) -> tuple[Any, Any]:
        moved = {
            name: move
            for name, move in zip((*job.arrays, *job.settings), moves, strict=True)
            if not isinstance(move, SymbolicZero) and move.dtype != jax.dtypes.float0
        }
        if not moved:
            results = values(*primals)
            return results, [jnp.zeros_like(result) for result in results]
        if (derivative := job.operation.derivative) is None:
            raise deferred.not_differentiable(job.operation, order)
        inner = replace(job, operation=derivative.operation)
        answers = _apply(inner, primals, order + 1)
        slopes, (result,) = (
            derivative.slopes(*answers),
            answers[:1] if derivative.has_value else values(*primals),
        )
        for name in moved.keys() - slopes.keys():
            raise deferred.not_differentiable(job.operation, order, name)
        changes = [deferred.tangent(jnp, slopes[n], move, result.ndim) for n, move in moved.items()]
        return [result], [sum(changes[1:], changes[0])]

    values.defjvp(values_and_changes, symbolic_zeros=True)
    return values(*operands)
