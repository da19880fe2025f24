"""Other libraries' arrays as NumPy views, where nothing records the call and that costs little."""

import sys
from functools import cache
from typing import Any

import array_api_compat as compat
import numpy as np

from .libraries import HOST, Array, Home
from .sharding import Axes


def lent(value: Any) -> tuple[np.ndarray, Home] | None:
    """The value's memory, and the place for its results."""
    kind = type(value)
    if (torch := sys.modules.get("torch")) is not None and kind is torch.Tensor:
        return _lent_tensor(torch, value)
    if kind is memoryview or kind is np.memmap:
        return np.asarray(value), HOST
    if (jax := sys.modules.get("jax")) is not None and isinstance(value, jax.Array):
        return _lent_by_jax(jax, value)
    return None


def _lent_tensor(torch: Any, tensor: Any) -> tuple[np.ndarray, Home] | None:
    try:
        # These are private, but the public ways to ask take longer than a small call.
        state = torch._C
        if (
            tensor.requires_grad
            or not tensor.is_cpu
            or state._are_functorch_transforms_active()
            or state._len_torch_dispatch_stack()
            or state._is_torch_function_mode_enabled()
            or state._is_tracing()
            or torch.autograd.forward_ad._current_level >= 0
        ):
            return None
        return tensor.numpy(), _tensor_home()
    except (AttributeError, RuntimeError, TypeError):
        return None


class _TensorHome(Home):
    def receive(self, result: Array, tail: Axes = ()) -> Array:
        return self.xp.from_numpy(np.asarray(result))


@cache
def _tensor_home() -> Home:
    torch = sys.modules["torch"]
    return _TensorHome(torch, torch.device("cpu"), None, True, True)


def _lent_by_jax(jax: Any, array: Any) -> tuple[np.ndarray, Home] | None:
    if isinstance(array, jax.core.Tracer) or not isinstance(array.dtype, np.dtype):
        return None
    sharding = array.sharding
    if not isinstance(sharding, jax.sharding.SingleDeviceSharding):
        return None
    if (device := compat.device(array)).platform != "cpu":
        return None
    is_wide = jax.dtypes.canonicalize_dtype(np.float64) == np.float64
    return np.asarray(array), _JaxHome(jax, device, None, is_wide, is_wide)


class _JaxHome(Home):
    def receive(self, result: Array, tail: Axes = ()) -> Array:
        with self.xp.ensure_compile_time_eval():  # inside jit too, constants give a constant
            return self.xp.device_put(self.fitted(np.asarray(result)), self.device)
