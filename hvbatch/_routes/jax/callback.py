"""Under jit, a job runs as a callback: whole, or one share of its batch for each device."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.experimental.shard_alike import shard_alike

from ..._arguments.shapes import Sizes, tail_of
from ..._core.batch import Origin
from ..._core.libraries import Array, Home, to_numpy
from .. import eager
from .job import Job
from .transport import Transport


def whole(job: Job, transport: Transport, *operands: Array) -> list[Array]:
    def compute(home: Home, *values: Array) -> list[Array]:
        return eager.run(job.operation, job.filled(values), replace(home, has_float64=job.is_wide))

    return transport(compute, job.result_types(job.sizes([x.shape for x in operands])), operands)


def by_device(
    job: Job, transport: Transport, mesh: Any, devices: int, *operands: Array
) -> list[Array]:
    """A plain callback would gather the batch on device 0, and leave its results there."""
    sizes = job.sizes([x.shape for x in operands])
    count = math.prod(sizes.batch)
    share = -(-count // devices)
    layout = ((devices,), ("devices",)) if mesh is None else (mesh.axis_sizes, mesh.axis_names)
    mesh = jax.sharding.AbstractMesh(*layout)
    split, shared = jax.sharding.PartitionSpec(mesh.axis_names), jax.sharding.PartitionSpec()
    is_split = [_has_batch_axes(n, x) for n, x in zip(job.arrays, operands, strict=False)]
    is_split += [False] * len(job.settings)

    def flat(name: str, array: Array) -> Array:
        tail = array.shape[array.ndim - len(tail_of(name)) :]
        array = jnp.broadcast_to(array, (*sizes.batch, *tail)).reshape(count, *tail)
        return jnp.pad(array, [(0, share * devices - count), *[(0, 0)] * len(tail)])

    def on_device(places: Array, *parts: Array) -> list[Array]:
        types = job.result_types(sizes._replace(batch=(share,)))
        return transport(partial(_run_share, job, sizes, types), types, [places, *parts])

    with jax.sharding.use_abstract_mesh(mesh):
        parts = [flat(job.arrays[k], x) if is_split[k] else x for k, x in enumerate(operands)]
        specs = (split, *(split if one else shared for one in is_split))
        results = jax.shard_map(on_device, in_specs=specs, out_specs=split, check_vma=False)(
            jnp.arange(share * devices), *parts
        )
        return [
            shard_alike(result[:count].reshape(stand_in.shape), stand_in)[0]
            for result, stand_in in zip(results, job.stand_ins(*operands), strict=True)
        ]


def _has_batch_axes(name: str, array: Array) -> bool:
    return array.ndim > len(tail_of(name))


def _run_share(
    job: Job, sizes: Sizes, types: list[Any], home: Home, places: Array, *parts: Array
) -> list[Array]:
    places = to_numpy(places)
    places = places[places < math.prod(sizes.batch)]
    padded = [home.xp.zeros(one.shape, dtype=one.dtype) for one in types]
    if len(places) == 0:
        return padded
    request = job.filled(parts)
    for name, array in request.arrays.items():
        if name in job.arrays and _has_batch_axes(name, array):
            request.arrays[name] = array[: len(places)]
        elif _has_batch_axes(name, array):
            array = np.broadcast_to(array, (*sizes.batch, *array.shape[-len(tail_of(name)) :]))
            request.arrays[name] = array[np.unravel_index(places, sizes.batch)]
    outer = request.origin
    origin = Origin(outer.shape, outer.places[places]) if outer else Origin(sizes.batch, places)
    home = replace(home, has_float64=job.is_wide)
    results = eager.run(job.operation, request._replace(origin=origin), home)
    for room, result in zip(padded, results, strict=True):
        room[: len(places)] = result
    return padded
