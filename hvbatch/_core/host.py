"""Other libraries' arrays as NumPy views, where nothing records the call and that costs little."""

import sys
from functools import cache
from typing import Any

import array_api_compat as compat
import numpy as np
from numpy import asarray

from .libraries import HOST, Array, Home
from .sharding import Axes


def lent(value: Any) -> tuple[np.ndarray, Home] | None:
    """The value's memory, and the place for its results."""
    kind, torch = type(value), sys.modules.get("torch")
    if torch is not None and kind is torch.Tensor:
        try:
            home, duals, transforms, modes, functions, is_tracing = _of_torch(torch)
            if value.requires_grad or not value.is_cpu or duals._current_level >= 0:
                return None
            if transforms() or modes() or functions() or is_tracing():
                return None
            return value.numpy(), home
        except (AttributeError, RuntimeError, TypeError):
            return None
    if kind is memoryview or kind is np.memmap:
        return asarray(value), HOST
    if (jax := sys.modules.get("jax")) is not None and isinstance(value, jax.Array):
        return _lent_by_jax(jax, value)
    return None


@cache
def _of_torch(torch: Any) -> tuple[Any, ...]:
    """These names are private, but the public ways to ask take longer than a small call."""
    return (
        _TensorHome(torch, torch.device("cpu"), None, True, True),
        torch.autograd.forward_ad,
        torch._C._are_functorch_transforms_active,
        torch._C._len_torch_dispatch_stack,
        torch._C._is_torch_function_mode_enabled,
        torch._C._is_tracing,
    )


class _TensorHome(Home):
    def receive(self, result: Array, tail: Axes = ()) -> Array:
        return self.xp.from_numpy(asarray(result))


def _lent_by_jax(jax: Any, array: Any) -> tuple[np.ndarray, Home] | None:
    if isinstance(array, jax.core.Tracer) or not isinstance(array.dtype, np.dtype):
        return None
    sharding = array.sharding
    if not isinstance(sharding, jax.sharding.SingleDeviceSharding):
        return None
    if (device := compat.device(array)).platform != "cpu":
        return None
    is_wide = jax.dtypes.canonicalize_dtype(np.float64) == np.float64
    return asarray(array), _JaxHome(jax, device, None, is_wide, is_wide)


class _JaxHome(Home):
    def receive(self, result: Array, tail: Axes = ()) -> Array:
        with self.xp.ensure_compile_time_eval():  # inside jit too, constants give a constant
            return self.xp.device_put(self.fitted(asarray(result)), self.device)
