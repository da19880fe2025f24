"""What a job becomes under jit: the compiled engine or a callback, on one device or on each."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax.interpreters import mlir

from ..._arguments.shapes import Sizes, tail_of
from ..._core.libraries import Array
from . import callback, compiled, spread, transport
from .job import Job


def lowered(context: Any, *operands: Any, job: Job) -> Any:
    module = context.module_context
    # Inside shard_map each device already has its own part, and the context gives no number.
    devices = getattr(module.axis_context, "num_devices", 1)
    is_exported = getattr(getattr(module, "lowering_parameters", None), "for_export", False)
    sizes = job.sizes([one.shape for one in context.avals_in])
    is_compiled = _is_compiled(job, sizes, module.platforms, is_exported)
    carrier = transport.choose(module.platforms, "native" if is_compiled else job.request.backend)
    engine = partial(
        _by_engine, job, tuple(module.platforms) == ("cpu",), not is_exported and _is_here(module)
    )

    def whole(*operands: Array) -> list[Array]:
        call_back = partial(callback.whole, job, carrier)
        return engine(sizes, None, operands, call_back) if is_compiled else call_back(*operands)

    def share(places: Array, *parts: Array) -> list[Array]:
        call_back = partial(spread.call_back, job, carrier, sizes, places)
        return engine(sizes, places, parts, call_back) if is_compiled else call_back(*parts)

    staged: Callable[..., list[Array]] = whole
    if devices > 1 and spread.is_possible():
        staged = partial(spread.by_device, job, share, devices, context.avals_out)
    plain = [jax.core.ShapedArray(one.shape, one.dtype) for one in context.avals_in]
    return mlir.lower_fun(staged)(context.replace(avals_in=plain), *operands)


def _is_here(module: Any) -> bool:
    """False for a program that is lowered for a platform which this process lacks."""
    try:
        getattr(module, "get_backend", lambda: None)()
    except (NotImplementedError, ValueError):
        return False
    return True


def _is_compiled(job: Job, sizes: Sizes, platforms: Sequence[str], is_exported: bool) -> bool:
    operation, request = job.operation, job.request
    return compiled.can_serve(operation, request, sizes) and (
        (is_exported and request.backend == "auto")  # no callback can be exported
        or compiled.beats_a_callback(operation, request, sizes)
        or compiled.is_chosen(request.backend, platforms)
    )


def _by_engine(
    job: Job,
    on_cpu: bool,
    can_call_back: bool,
    sizes: Sizes,
    places: Array | None,
    operands: Sequence[Array],
    call_back: Callable[..., list[Array]],
) -> list[Array]:
    """`places` are one device's fronts in the flat batch. Invalid input calls back, to raise."""
    request = job.traced(operands)
    inputs = compiled.as_inputs(request.arrays)
    if places is not None:
        for name in inputs.keys() - job.arrays:
            inputs[name] = jax.tree.map(partial(_share_of, name, sizes, places), inputs[name])
    own = sizes if places is None else sizes._replace(batch=places.shape)
    results, is_invalid, _ = compiled.run(job.operation, request, inputs, own, on_cpu)
    if not can_call_back:
        return results
    if places is not None:
        is_invalid &= places < math.prod(sizes.batch)  # the rest is padding
    return jax.lax.cond(jnp.any(is_invalid), lambda: call_back(*operands), lambda: results)


def _share_of(name: str, sizes: Sizes, places: Array, constant: Array) -> Array:
    if not spread.has_batch_axes(name, constant):
        return constant
    tail = constant.shape[-len(tail_of(name)) :]
    flat = jnp.broadcast_to(constant, (*sizes.batch, *tail)).reshape(math.prod(sizes.batch), *tail)
    return flat.take(places, axis=0, mode="clip")
