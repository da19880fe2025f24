"""Lazy results for Dask arrays of fronts. `hvbatch.hypervolume` and `contributions` come here."""

from collections.abc import Callable
from functools import partial
from typing import Any

import dask.array as da
import numpy as np

import hvbatch

from .. import _arguments as arguments
from .._backends import NAMES
from .._batch import BadRow
from .._libraries import Array, is_lazy, to_numpy

__all__ = ["contributions", "hypervolume"]


def hypervolume(fronts: da.Array, ref: Any, **options: Any) -> da.Array:
    """As `hvbatch.hypervolume`, with one task per chunk of the batch axes."""
    return _lazily(hvbatch.hypervolume, False, fronts, ref, **options)


def contributions(fronts: da.Array, ref: Any, **options: Any) -> da.Array:
    """As `hvbatch.contributions`, with one task per chunk of the batch axes."""
    return _lazily(hvbatch.contributions, True, fronts, ref, **options)


def _lazily(
    function: Callable[..., Array],
    per_point: bool,
    fronts: da.Array,
    ref: Any,
    *,
    mask: Any = None,
    progress: bool = False,
    **options: Any,
) -> da.Array:
    """`progress` is accepted and unused: Dask has its own displays."""
    if np.isnan(fronts.shape).any():
        raise ValueError(
            "fronts: the Dask array has chunks of unknown size; call compute_chunk_sizes()"
        )
    arguments.check_fronts_shape(fronts.shape)
    arguments.as_numbers(np.empty(0, fronts.dtype), "fronts")
    n, p = fronts.shape[-2:]
    ref = ref if is_lazy(ref) else to_numpy(arguments.as_numbers(ref, "ref"))
    mask = mask if mask is None or is_lazy(mask) else to_numpy(arguments.as_mask(mask, n))
    arguments.check_ref_shape(ref.shape, p)
    if not is_lazy(ref) and not np.isfinite(ref).all():
        raise ValueError("ref: expected finite numbers")
    arguments.as_signs(options.get("maximize", False), p)
    arguments.as_workers(options.get("workers"))
    arguments.check_choice(options.get("backend", "auto"), "backend", ("auto", *NAMES))
    shapes = {"fronts": fronts.shape[:-2], "ref": ref.shape[:-1]}
    if mask is not None:
        arguments.check_mask_shape(mask.shape, n)
        shapes["mask"] = mask.shape[:-1]
    shape = arguments.common_batch_shape(shapes)

    # A front must be whole within its chunk; the batch axes shrink to make up for that.
    fronts = da.broadcast_to(fronts, (*shape, n, p))
    if fronts.numblocks[-2:] != (1, 1):
        fronts = fronts.rechunk(
            (*["auto"] * len(shape), -1, -1),
            block_size_limit=max(np.prod(fronts.chunksize) * fronts.itemsize, 1 << 24),
        )
    chunks, batch = fronts.chunks[:-2], tuple(f"batch{axis}" for axis in range(len(shape)))

    def aligned(array: Any, size: int) -> da.Array:
        return da.broadcast_to(da.asarray(array), (*shape, size)).rechunk((*chunks, -1))

    inputs = [fronts, (*batch, "n", "p"), aligned(ref, p), (*batch, "p")]
    inputs += [None, None] if mask is None else [aligned(mask, n), (*batch, "n")]
    for axis, sizes in zip(batch, chunks, strict=True):
        inputs += [da.arange(sum(sizes), chunks=(sizes,)), (axis,)]
    axes = (*batch, "n") if per_point else batch
    meta = np.empty_like(fronts._meta, dtype=np.float64, shape=(0,) * len(axes))
    task = partial(_on_chunk, function, shape, options)
    return da.blockwise(
        task, axes, *inputs, concatenate=True, meta=meta, token=f"hvbatch-{function.__name__}"
    )


def _on_chunk(
    function: Callable[..., Array],
    shape: tuple[int, ...],
    options: dict[str, Any],
    points: Array,
    ref: Array,
    mask: Array,
    *indices: np.ndarray,
) -> Array:
    # Dask already runs a task per core, so more threads per task would only compete.
    try:
        return function(
            points, ref, mask=mask, **{**options, "workers": options.get("workers") or 1}
        )
    except BadRow as error:
        local = np.unravel_index(error.front, error.shape) if shape else ()
        front = (
            np.ravel_multi_index([index[k] for index, k in zip(indices, local, strict=True)], shape)
            if shape
            else 0
        )
        raise BadRow(error.cause, int(front), error.row, shape) from None
