"""One primitive for all operations.

With a primitive of our own, vmap makes one larger batch before the work is shared among devices,
and a call outside jit runs at once instead of compiling a callback.
"""

import inspect
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
from jax.extend.core import Primitive
from jax.interpreters import batching, mlir

from ..._core.libraries import Array
from ..call import home_of
from . import concrete, spread
from .job import Job
from .lowering import lowered

PRIMITIVE = Primitive("hvbatch")
PRIMITIVE.multiple_results = True


def bind(job: Job, *operands: Array) -> list[Array]:
    return PRIMITIVE.bind(*operands, job=job)


@PRIMITIVE.def_impl
def _run_now(*operands: Array, job: Job) -> list[Array]:
    operands = tuple(map(jnp.asarray, operands))
    request = job.filled(operands)
    return concrete.run(job.operation, request, home_of(operands[0], request.arrays))


@PRIMITIVE.def_abstract_eval
def _result_types(*types: Any, job: Job) -> list[Any]:
    if spread.mesh_of(types) is not None:
        return jax.make_jaxpr(job.stand_ins)(*types).out_avals
    results = job.result_types(job.sizes([one.shape for one in types]))
    return [jax.core.ShapedArray(result.shape, result.dtype) for result in results]


def _mapped(operands: Sequence[Array], axes: Sequence[int | None], *, job: Job) -> tuple[Any, Any]:
    """The rule for vmap."""
    mapped = {k: jnp.moveaxis(operands[k], a, 0) for k, a in enumerate(axes) if a is not None}

    def run(changed: dict[int, Array], job: Job = job) -> list[Array]:
        return bind(job, *(changed.get(k, x) for k, x in enumerate(operands)))

    if max(mapped) >= len(job.arrays):  # a batch has only one set of options
        results = jax.lax.map(run, mapped)
    else:
        sizes = job.sizes(
            [mapped[k].shape[1:] if k in mapped else x.shape for k, x in enumerate(operands)]
        )
        for k, array in mapped.items():
            padded, full = sizes.mapped(job.arrays[k], array.shape[1:])
            array = jnp.expand_dims(array, range(1, len(padded) + 2 - array.ndim))
            mapped[k] = jnp.broadcast_to(array, (len(array), *full))
        results = run(mapped, replace(job, period=job.period or math.prod(sizes.batch)))
    return results, [0] * len(results)


batching.primitive_batchers[PRIMITIVE] = _mapped
# Each callback needs a channel of its own on a TPU.
_is_cached = "cacheable" in inspect.signature(mlir.register_lowering).parameters
mlir.register_lowering(PRIMITIVE, lowered, **({"cacheable": False} if _is_cached else {}))
