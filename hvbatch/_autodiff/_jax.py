"""`hypervolume` under jax.jit, jax.vmap and jax.grad, as a callback on the host."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from .. import _arguments as arguments
from .. import _gradient, _volume
from .._libraries import Array, Home, is_traced, to_numpy
from .shapes import as_flags, check_shapes


def hypervolume(
    fronts: Any,
    ref: Any,
    maximize: Any,
    mask: Any,
    backend: str,
    workers: int | None,
    progress: bool,
) -> Array:
    points, own_rows = (fronts, None) if is_traced(fronts) else arguments.as_fronts(fronts)
    points, widest = jnp.asarray(points), jax.dtypes.canonicalize_dtype(jnp.float64)
    mask = jnp.ones(points.shape[-2:-1], bool) if mask is None else jnp.asarray(mask)
    limits = jnp.asarray(ref)
    shape, (n, p) = check_shapes(points, limits, mask, jnp.broadcast_shapes), points.shape[-2:]
    if own_rows is not None:
        mask = mask & own_rows
    # Without x64, JAX would round a constant ref to float32; on the host it keeps its digits.
    exact_ref = (
        None
        if any(map(is_traced, jax.tree.leaves(ref)))
        else to_numpy(arguments.as_numbers(ref, "ref"))
    )
    options = {
        "maximize": as_flags(maximize, p),
        "backend": backend,
        "workers": workers,
        "progress": progress,
    }
    host = Home(np, "cpu", None, widest == np.float64)

    def on_host(function: Any, result_shape: tuple[int, ...], *arrays: Array) -> Array:
        def callback(points: Array, limits: Array, mask: Array) -> np.ndarray:
            ref = to_numpy(limits) if exact_ref is None else exact_ref
            values = function(to_numpy(points), ref, mask=to_numpy(mask), **options)
            return np.asarray(host.receive(np.asarray(values)))

        result = jax.ShapeDtypeStruct(result_shape, widest)
        return jax.pure_callback(callback, result, *arrays, vmap_method="broadcast_all")

    @jax.custom_jvp
    def value(*arrays: Array) -> Array:
        return on_host(_volume.hypervolume, shape, *arrays)

    @value.defjvp
    def value_and_change(
        arrays: tuple[Array, ...], moves: tuple[Array, ...]
    ) -> tuple[Array, Array]:
        slopes = on_host(_gradient.gradient, (*shape, n, p), *arrays)
        # Moving the points and the reference together changes nothing.
        return value(*arrays), (slopes * (moves[0] - moves[1][..., None, :])).sum(axis=(-2, -1))

    points, limits = (a.astype(jnp.promote_types(a.dtype, widest)) for a in (points, limits))
    return value(
        jnp.broadcast_to(points, (*shape, n, p)),
        jnp.broadcast_to(limits, (*shape, p)),
        jnp.broadcast_to(mask, (*shape, n)),
    )
