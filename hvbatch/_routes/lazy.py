"""Lazy results for Dask arrays: a task per chunk of the batch axes and of the queries."""

import math
import operator
from functools import partial
from typing import Any

import dask.array as da
import numpy as np

from .._arguments.request import Request, checked_arrays
from .._arguments.shapes import Sizes, tail_of
from .._core.batch import Origin
from .._core.libraries import Array, to_numpy
from .._core.sharding import Axes, name_axes
from .._core.tracing import foreign_values, is_lazy
from . import deferred, eager
from .operation import Operation

_SMALLEST_CHUNK_BYTES = 1 << 24


def run(operation: Operation, request: Request) -> list[da.Array]:
    _check_lazy_arguments(request)
    arrays, sizes = checked_arrays(request.arrays, exact=operation.exact)
    arrays = {name: a if is_lazy(a) else to_numpy(a) for name, a in arrays.items()}
    deferred.check_early(operation, request._replace(arrays=arrays), sizes)
    request = deferred.with_draws_reserved(operation, request, sizes)

    # Dask's own broadcasting drops the mask of a masked array, so each task does its own.
    arrays = {name: _with_whole_rows(name, array) for name, array in arrays.items()}
    chunks, inputs = _chunks(operation, arrays, sizes), []
    for name, array in arrays.items():
        inputs += _aligned(array, name_axes(array.ndim, tail_of(name)), chunks)
    for axis, lengths in chunks.items():
        inputs += [da.arange(sum(lengths), chunks=(lengths,)), _labels((axis,))]

    # Dask runs a task per core and has displays of its own.
    settings = request._replace(arrays={}, workers=request.workers or 1, progress=False)
    task = partial(_on_chunk, operation, settings, list(arrays), sizes.batch)
    axes = name_axes(len(sizes.batch) + len(operation.results[0].axes), operation.results[0].axes)
    like = getattr(arrays["fronts"], "_meta", arrays["fronts"])
    like = np.asarray(like) if isinstance(like, np.ndarray) else like
    metas: list[Array] = [
        np.empty_like(like, r.dtype, shape=(0,) * len(axes)) for r in operation.results
    ]
    label = f"hvbatch-{operation.name}"
    whole = da.blockwise(
        task,
        _labels(axes),
        *inputs,
        concatenate=True,
        align_arrays=False,
        meta=metas[0],
        token=label,
    )
    if operation.bundle is None:
        return [whole]
    return [whole.map_blocks(operator.getitem, k, meta=meta) for k, meta in enumerate(metas)]


def _check_lazy_arguments(request: Request) -> None:
    for name, value in request.arrays.items():
        if any(is_lazy(a) and np.isnan(a.shape).any() for a in foreign_values([value])):
            raise ValueError(
                f"{name}: the Dask array has chunks of unknown size; call compute_chunk_sizes()"
            )
    for name, value in {"maximize": request.maximize, **request.options}.items():
        if not deferred.is_known(value):
            raise TypeError(f"{name}: got a Dask array; call .compute() first")


def _with_whole_rows(name: str, array: Array) -> Array:
    """A front or a query must be whole within its chunk; other axes shrink to make up for that."""
    if not is_lazy(array):
        return array
    is_whole = [axis in ("n", "m", "p") for axis in name_axes(array.ndim, tail_of(name))]
    if all(blocks == 1 for blocks, whole in zip(array.numblocks, is_whole, strict=True) if whole):
        return array
    if array.size == 0:
        return da.from_array(np.empty(array.shape, array.dtype), chunks=-1)
    if array.dtype == object:  # whose size Dask cannot estimate
        return array.rechunk({axis: -1 for axis, whole in enumerate(is_whole) if whole})
    limit = max(math.prod(array.chunksize) * array.itemsize, _SMALLEST_CHUNK_BYTES)
    return array.rechunk([-1 if whole else "auto" for whole in is_whole], block_size_limit=limit)


def _chunks(
    operation: Operation, arrays: dict[str, Array], sizes: Sizes
) -> dict[int | str, tuple[int, ...]]:
    """By axis, those of the first Dask array that spans it."""
    lengths = dict(zip(name_axes(len(sizes.batch), ()), sizes.batch, strict=True))
    if "c" in operation.results[0].axes:
        lengths["c"] = sizes.c
    chunks: dict[int | str, tuple[int, ...]] = {axis: (size,) for axis, size in lengths.items()}
    for name, array in reversed(arrays.items()):
        if is_lazy(array):
            for axis, own in zip(name_axes(array.ndim, tail_of(name)), array.chunks, strict=True):
                if lengths.get(axis) == sum(own) > 1:
                    chunks[axis] = own
    return chunks


def _aligned(array: Array, axes: Axes, chunks: dict[int | str, tuple[int, ...]]) -> list[Any]:
    """An array and its axes, as blockwise takes them."""
    wanted = tuple(
        chunks[axis] if axis in chunks and size > 1 else (size,)
        for axis, size in zip(axes, array.shape, strict=True)
    )
    return [
        array.rechunk(wanted) if is_lazy(array) else da.from_array(array, wanted),
        _labels(axes),
    ]


def _labels(axes: Axes) -> tuple[str, ...]:
    return tuple(map(str, axes))


def _on_chunk(
    operation: Operation, settings: Request, names: list[str], shape: tuple[int, ...], *blocks: Any
) -> Any:
    """`blocks` has the named arrays, then the chunk's indices on each batch axis and on c."""
    indices = blocks[len(names) :]
    places = np.zeros(1, np.int64)
    for size, index in zip(shape, indices, strict=False):
        places = (places[:, None] * size + index).ravel()
    first_query = int(indices[-1][0]) if len(indices) > len(shape) and len(indices[-1]) else 0
    request = settings._replace(
        arrays=dict(zip(names, blocks, strict=False)), origin=Origin(shape, places, first_query)
    )
    results = eager.run(operation, request)
    return results[0] if operation.bundle is None else tuple(results)
