"""How a compiled program's arrays reach Python, and how the results get back."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np

from ..._backends.cuda import devices
from ..._core.libraries import HOST, Array, Home, cuda_index
from ..._core.subnormals import ordinary_floats

try:
    from jax.experimental.buffer_callback import buffer_callback
except ImportError:
    buffer_callback = None
if jax.__version_info__ < (0, 7, 2):  # whose compiler can abort on a large one
    buffer_callback = None

Compute = Callable[..., list[Array]]  # from where results should be, and the operands
Transport = Callable[[Compute, list[Any], Sequence[Array]], list[Array]]


def choose(platforms: Sequence[str], backend: Any) -> Transport:
    if buffer_callback is None or len(platforms) > 1:
        return through_host
    if platforms[0] == "cuda" and backend != "native":
        return through_host if devices.find(None).obstacle else in_place
    return in_place if platforms[0] == "cpu" else through_host


def in_place(compute: Compute, types: list[Any], operands: Sequence[Array]) -> list[Array]:
    """The data stays in XLA's own buffers, and on a GPU the work goes on XLA's stream."""
    return buffer_callback(partial(_on_buffers, compute), types)(*_readable(operands))


def _on_buffers(compute: Compute, context: Any, outputs: list[Any], *operands: Any) -> None:
    with ordinary_floats(), ExitStack() as scope:
        home, view = HOST, np.asarray
        if (index := cuda_index(outputs[0])) is not None:
            cupy = devices.cupy()
            scope.enter_context(cupy.cuda.Device(index))
            # Not `with`, which on leaving would forget a stream that the user chose by `use`.
            scope.callback(cupy.cuda.get_current_stream().use)
            cupy.cuda.Stream.from_external(_Stream(int(context.stream))).use()
            home, view = Home.of(cupy.empty(0, bool)), partial(_device_view, cupy)
        for output, result in zip(outputs, compute(home, *map(view, operands)), strict=True):
            view(output)[...] = result


class _Stream(NamedTuple):
    handle: int

    def __cuda_stream__(self) -> tuple[int, int]:
        return 0, self.handle  # the protocol's version first


def _device_view(cupy: Any, buffer: Any) -> Array:
    # An empty buffer may have no address.
    return cupy.empty(buffer.shape, buffer.dtype) if 0 in buffer.shape else cupy.from_dlpack(buffer)


def _readable(operands: Sequence[Array]) -> list[Array]:
    return [x.astype(np.float32) if x.dtype.kind == "V" else x for x in operands]  # bfloat16


def through_host(compute: Compute, types: list[Any], operands: Sequence[Array]) -> list[Array]:
    """Values of 64 bits cross as pairs of words.

    A callback may run on a thread where `jax.enable_x64` is not in force, which would narrow them.
    """
    operands = _readable(operands)
    dtypes = [x.dtype for x in operands]

    @ordinary_floats()
    def in_words(*words: Array) -> list[np.ndarray]:
        values = [
            np.ascontiguousarray(x).view(dtype)[..., 0] if dtype.itemsize == 8 else np.asarray(x)
            for x, dtype in zip(words, dtypes, strict=True)
        ]
        return [
            np.ascontiguousarray(x[..., None]).view(np.uint32) if x.itemsize == 8 else x
            for x in map(np.asarray, compute(HOST, *values))
        ]

    def cast(array: Array, dtype: Any, is_wide: bool) -> Array:
        return jax.lax.bitcast_convert_type(array, dtype) if is_wide else array

    word_types = [
        jax.ShapeDtypeStruct((*one.shape, 2), np.uint32) if one.dtype.itemsize == 8 else one
        for one in types
    ]
    words = [cast(x, np.uint32, x.dtype.itemsize == 8) for x in operands]
    results = jax.pure_callback(in_words, word_types, *words, vmap_method="sequential")
    return [cast(x, t.dtype, t.dtype.itemsize == 8) for x, t in zip(results, types, strict=True)]
