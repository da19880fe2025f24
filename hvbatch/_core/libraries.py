"""Where an array lives, and how to move it between libraries and devices."""

import sys
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeAlias

import array_api_compat as compat
import numpy as np

from .sharding import Axes, Sharding
from .tracing import is_transformed
from .warnings import warn_caller

Array: TypeAlias = Any
Namespace: TypeAlias = Any

_DLPACK_CUDA = (2, 13)  # device memory, managed memory
_LEAST_FLOAT32, _MOST_FLOAT32 = 2.0**-126, float(np.finfo(np.float32).max)


def namespace(array: Array) -> Namespace:
    # NumPy 2 follows the standard itself, without the cost of a wrapper.
    return np if isinstance(array, (np.ndarray, np.generic)) else compat.array_namespace(array)


def cuda_index(array: Array) -> int | None:
    """The number of the CUDA device that holds the array, if one does."""
    if isinstance(array, np.ndarray):
        return None
    try:
        kind, index = array.__dlpack_device__()
    except (AttributeError, BufferError, TypeError, ValueError):
        return None  # a device that DLPack does not know, or several
    return int(index) if int(kind) in _DLPACK_CUDA else None


def is_on_cpu(array: Array) -> bool:
    return array.is_cpu if compat.is_torch_array(array) else cuda_index(array) is None


def reshaped(array: Array, shape: tuple[int, ...]) -> Array:
    # NumPy's methods cost a fraction of its functions, which counts in a small call.
    is_numpy = isinstance(array, np.ndarray)
    return array.reshape(shape) if is_numpy else namespace(array).reshape(array, shape)


def has_any(flags: Array) -> bool:
    is_numpy = isinstance(flags, np.ndarray | np.generic)
    return bool(np.count_nonzero(flags) if is_numpy else namespace(flags).any(flags))


def beside(values: np.ndarray, like: Array) -> Array:
    """The values in the library of `like`, where they can be combined with it."""
    if compat.is_jax_array(like):
        return namespace(like).asarray(values)  # on no device yet, so it suits any sharding
    return namespace(like).asarray(values, device=compat.device(like))


def take(array: Array, index: np.ndarray, axis: int = 0) -> Array:
    return namespace(array).take(array, beside(index, array), axis=axis)


def detached(array: Array) -> Array:
    """The array's plain values, in a type that every library can exchange."""
    if isinstance(array, np.ndarray):
        return array
    if compat.is_torch_array(array):
        array = array.detach().resolve_neg()
    xp = namespace(array)
    if xp.isdtype(array.dtype, "real floating") and xp.finfo(array.dtype).bits < 32:
        return xp.astype(array, xp.float32)
    return array


def in_common_dtype(array: np.ndarray) -> np.ndarray:
    """The array in a type that other libraries have too: no long doubles, no swapped bytes."""
    if array.dtype.char == "g":
        # Where it is a double already, NumPy may see nothing to convert.
        return array.astype(np.float64).view(np.float64)
    return array if array.dtype.isnative else array.astype(array.dtype.newbyteorder("="))


class Capsule:
    """Hands NumPy a DLPack capsule of host memory.

    Tensor.numpy() would forbid resizing the caller's tensor for good, and Tensor.__dlpack__ takes
    longer than a small call.
    """

    __slots__ = ("_capsule",)

    def __init__(self, capsule: Any) -> None:
        self._capsule = capsule

    def __dlpack__(self, **_: Any) -> Any:
        return self._capsule


def to_numpy(array: Array) -> np.ndarray:
    """A view if the array is in host memory, otherwise a copy."""
    if isinstance(array, np.ndarray):
        return array
    array = detached(array)
    if compat.is_torch_array(array):
        # A wrapper of torch.func, or a subclass, may have no memory of its own to share.
        array = array.cpu()
        is_plain = type(array) is sys.modules["torch"].Tensor and not is_transformed(array)
        return np.from_dlpack(array) if is_plain else array.numpy(force=True)
    if compat.is_cupy_array(array):
        return array.get()
    if compat.is_jax_array(array) or not hasattr(array, "__dlpack__"):
        return np.asarray(array)
    try:
        return np.from_dlpack(array)
    except (BufferError, RuntimeError):
        return np.from_dlpack(array, device="cpu")


@dataclass(frozen=True, slots=True)
class Home:
    """The library and device that a call's results return to."""

    xp: Namespace
    device: Any
    cuda: int | None
    has_float64: bool
    has_int64: bool
    sharding: Sharding | None = None
    is_committed: bool = True  # JAX's word for an array that must stay on its device

    @staticmethod
    def of(array: Array) -> "Home":
        if isinstance(array, np.ndarray):
            return HOST
        xp, device = namespace(array), compat.device(array)
        is_committed = True
        if compat.is_jax_array(array):
            device = min(array.devices(), key=lambda one: one.id)
            is_committed = getattr(array, "committed", True)
        # Asking PyTorch takes longer than a small call. JAX's answer depends on its settings.
        has_wide_types = _remembered_wide_types if compat.is_torch_array(array) else _has_wide_types
        return Home(xp, device, cuda_index(array), *has_wide_types(xp, device), None, is_committed)

    def fitted(self, result: Array) -> Array:
        """Narrows a 64-bit type that this place lacks."""
        if not self.has_float64 and result.dtype == namespace(result).float64:
            result = _narrowed(result)
        if not self.has_int64 and result.dtype == (xp := namespace(result)).int64:
            result = xp.astype(result, xp.int32)
        return result

    def receive(self, result: Array, tail: Axes = ()) -> Array:
        """Moves a (..., *tail) result here."""
        result = self.fitted(result)
        if self.sharding:
            return self.sharding.place(to_numpy(result), tail)
        if namespace(result) is self.xp:
            return result[()] if self.xp is np else result
        if self.cuda is not None and cuda_index(result) == self.cuda:
            return self.xp.from_dlpack(_aligned(result) if compat.is_cupy_array(result) else result)
        result = to_numpy(result)
        if not self.is_committed:
            return on_jax_device(result, self)
        return result[()] if self.xp is np else self.xp.asarray(result, device=self.device)


HOST = Home(np, "cpu", None, True, True)


def on_jax_device(values: np.ndarray, home: Home) -> Array:
    jax = sys.modules["jax"]
    if home.is_committed:
        return jax.device_put(values, home.device)
    with jax.default_device(home.device):
        return jax.device_put(values)


def _aligned(array: Array) -> Array:
    """XLA refuses a view that has gaps, or starts where no allocation would."""
    return array if array.flags.c_contiguous and array.data.ptr % 256 == 0 else array.copy()


def _has_wide_types(xp: Namespace, device: Any) -> tuple[bool, bool]:
    if getattr(device, "type", None) in ("cpu", "cuda"):  # PyTorch would try every type on it
        return True, True
    dtypes = xp.__array_namespace_info__().dtypes(device=device)
    return "float64" in dtypes, "int64" in dtypes


_remembered_wide_types = cache(_has_wide_types)


def warn_of_float32() -> None:
    warn_caller(
        "a result is outside the range of float32, the widest type of its library and device; "
        'rescale the objectives, or in JAX call jax.config.update("jax_enable_x64", True)'
    )


def _narrowed(result: Array) -> Array:
    xp = namespace(result)
    size = xp.abs(result)
    too_large = (size > _MOST_FLOAT32) & (size < xp.inf)
    if has_any(too_large | ((size > 0) & (size < _LEAST_FLOAT32))):
        warn_of_float32()
        with np.errstate(all="ignore"):
            return xp.astype(result, xp.float32)
    return xp.astype(result, xp.float32)
