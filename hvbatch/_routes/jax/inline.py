"""Under jit, a small job that only compares is compiled with the rest, as plain array code.

Coordinates are compared as integers of the same order, since XLA takes subnormal floats for 0. A
NaN takes the branch with the callback, which raises. Sums stay with the callback: XLA would round
them differently.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp

from ..._arguments.settings import as_signs
from ..._backends import tuning
from ..._core.libraries import Array
from ..eager import checked_options
from .job import Job


def suits(job: Job, types: Sequence[Any], platforms: Sequence[str]) -> bool:
    if (inline := job.operation.inline) is None or job.settings or job.arrays[0] != "fronts":
        return False
    if job.request.backend != "auto" or job.request.progress:
        return False
    sizes = job.sizes([one.shape for one in types])
    lengths = (*sizes.batch, sizes.n, sizes.n, sizes.p)
    most = inline.work_max if tuple(platforms) == ("cpu",) else tuning.INLINE_DEVICE_MAX
    return (
        jnp.issubdtype(types[0].dtype, jnp.floating)
        and types[0].dtype.itemsize > 1
        and all(isinstance(length, int) for length in lengths)
        and sizes.p <= tuning.INLINE_OBJECTIVES_MAX
        and 0 < math.prod(lengths) <= most
    )


def run(job: Job, callback: Callable[..., list[Array]], *operands: Array) -> list[Array]:
    arrays = {**job.request.arrays, **dict(zip(job.arrays, operands, strict=True))}
    fronts, sizes = arrays["fronts"], job.sizes([x.shape for x in operands])
    inline, options = job.operation.inline, checked_options(job.operation, job.request.options)
    assert inline is not None
    (wanted,) = job.result_types(sizes)
    present = jnp.broadcast_to(arrays.get("mask", True), wanted.shape)

    def compare(*_: Array) -> list[Array]:
        bits = jax.lax.bitcast_convert_type(fronts, f"int{8 * fronts.dtype.itemsize}")
        keys = jnp.where(bits < 0, jnp.iinfo(bits.dtype).min - bits, bits)
        if (signs := as_signs(job.request.maximize, sizes.p)) is not None:
            keys = keys * signs.astype(keys.dtype)
        answer = inline.compute(keys, present, jax.lax.while_loop, **options)
        return [answer.astype(wanted.dtype)]

    has_nan = (jnp.isnan(fronts) & present[..., None]).any()
    return jax.lax.cond(has_nan, callback, compare, *operands)
