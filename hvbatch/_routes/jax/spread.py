"""Under jit on several devices, each works on its own share of the batch.

A plain callback would gather the batch on device 0, and leave its results there.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..._arguments.shapes import Sizes, tail_of
from ..._core.batch import Origin
from ..._core.libraries import Array, Home, to_numpy
from .. import eager
from .job import Job
from .transport import Transport


def is_possible() -> bool:
    names = ("AbstractMesh", "AxisType", "use_abstract_mesh")
    return hasattr(jax, "shard_map") and all(hasattr(jax.sharding, name) for name in names)


def mesh_of(types: Sequence[Any]) -> Any:
    meshes = (getattr(getattr(one, "sharding", None), "mesh", None) for one in types)
    return next((mesh for mesh in meshes if mesh is not None and not mesh.empty), None)


def by_device(
    job: Job,
    on_device: Callable[..., list[Array]],
    devices: int,
    typed: Sequence[Any],
    *operands: Array,
) -> list[Array]:
    """`on_device` takes its fronts' places in the flat batch, and then its parts of the operands.

    `typed` are the results' types, which have the user's mesh if JAX knows it yet.
    """
    sizes = job.sizes([x.shape for x in operands])
    count = math.prod(sizes.batch)
    share, given = -(-count // devices), mesh_of(typed)
    layout = ((devices,), ("devices",)) if given is None else (given.axis_sizes, given.axis_names)
    mesh = jax.sharding.AbstractMesh(*layout, (jax.sharding.AxisType.Auto,) * len(layout[0]))
    split, shared = jax.sharding.PartitionSpec(mesh.axis_names), jax.sharding.PartitionSpec()
    is_split = [has_batch_axes(n, x) for n, x in zip(job.arrays, operands, strict=False)]
    is_split += [False] * len(job.settings)

    def flat(name: str, array: Array) -> Array:
        tail = array.shape[array.ndim - len(tail_of(name)) :]
        array = jnp.broadcast_to(array, (*sizes.batch, *tail)).reshape(count, *tail)
        return jnp.pad(array, [(0, share * devices - count), *[(0, 0)] * len(tail)])

    def constrained(result: Array, spec: Any) -> Array:
        return jax.lax.with_sharding_constraint(result, jax.sharding.NamedSharding(mesh, spec))

    def placed(result: Array, stand_in: Array, wanted: Any) -> Array:
        result = result[:count].reshape(stand_in.shape)
        if given is not None and set(given.axis_types) == {jax.sharding.AxisType.Explicit}:
            return constrained(result, wanted.sharding.spec)
        if devices in mesh.axis_sizes and sizes.batch and sizes.batch[0] % devices == 0:
            return result  # with one way to split the batch, it came as the shares now lie
        return _sharded_like(stand_in, constrained(result, shared))

    with jax.sharding.use_abstract_mesh(mesh):
        parts = [flat(job.arrays[k], x) if is_split[k] else x for k, x in enumerate(operands)]
        specs = (split, *(split if one else shared for one in is_split))
        results = jax.shard_map(on_device, in_specs=specs, out_specs=split, check_vma=False)(
            jnp.arange(share * devices), *parts
        )
        return list(map(placed, results, job.stand_ins(*operands), typed))


def _sharded_like(stand_in: Array, replicated: Array) -> Array:
    """Only the compiler knows how Auto axes split an array, and passes that on to what depends on
    it. So the result depends on the stand-in, in a way that changes no value."""
    flags = stand_in.astype(bool)
    return jax.lax.select(flags | ~flags, replicated, jnp.zeros_like(replicated))


def has_batch_axes(name: str, array: Array) -> bool:
    return array.ndim > len(tail_of(name))


def call_back(
    job: Job, transport: Transport, sizes: Sizes, places: Array, *parts: Array
) -> list[Array]:
    types = job.result_types(sizes._replace(batch=places.shape))
    return transport(partial(_run_share, job, sizes, types), types, [places, *parts])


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
        if name in job.arrays and has_batch_axes(name, array):
            request.arrays[name] = array[: len(places)]
        elif has_batch_axes(name, array):
            array = np.broadcast_to(array, (*sizes.batch, *array.shape[-len(tail_of(name)) :]))
            request.arrays[name] = array[np.unravel_index(places, sizes.batch)]
    outer = request.origin
    origin = Origin(outer.shape, outer.places[places]) if outer else Origin(sizes.batch, places)
    results = eager.run(job.operation, request._replace(origin=origin), job.answering_in(home))
    for room, result in zip(padded, results, strict=True):
        room[: len(places)] = result
    return padded
