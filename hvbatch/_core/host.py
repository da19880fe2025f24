"""Other libraries' arrays as NumPy views, where nothing records the call and that costs little."""

import sys
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any

import array_api_compat as compat
import numpy as np
from numpy import asarray, from_dlpack

from .libraries import HOST, Array, Capsule, Home, on_jax_device
from .sharding import Axes

# From a value to its memory and the place for its results, or None.
Lender = Callable[[Any], tuple[np.ndarray, Home] | None]


def _lender_for(kind: type) -> Lender:
    torch, jax = sys.modules.get("torch"), sys.modules.get("jax")
    if kind is memoryview or kind is np.memmap:
        return lambda value: (asarray(value), HOST)
    if torch is not None and kind is torch.Tensor:
        with suppress(AttributeError):
            return _tensor_lender(torch)
    if jax is not None and issubclass(kind, jax.Array) and not issubclass(kind, jax.core.Tracer):
        return partial(_lent_by_jax, jax)
    return lambda value: None


lender_for: Callable[[type], Lender] = lru_cache(maxsize=64)(_lender_for)


def _tensor_lender(torch: Any) -> Lender:
    # These names are private, but the public ways to ask take longer than a small call.
    state, duals, from_numpy = torch._C, torch.autograd.forward_ad, torch.from_numpy
    transforms, is_tracing = state._are_functorch_transforms_active, state._is_tracing
    modes, functions = state._len_torch_dispatch_stack, state._is_torch_function_mode_enabled

    to_capsule = state._to_dlpack

    class TensorHome(Home):
        def receive(self, result: Array, tail: Axes = ()) -> Array:
            return from_numpy(asarray(result))

    home = TensorHome(torch, torch.device("cpu"), None, True, True)

    def lend(tensor: Any) -> tuple[np.ndarray, Home] | None:
        try:
            if tensor.requires_grad or not tensor.is_cpu or duals._current_level >= 0:
                return None
            if transforms() or modes() or functions() or is_tracing() or tensor.is_neg():
                return None
            return from_dlpack(Capsule(to_capsule(tensor))), home
        except (AttributeError, BufferError, RuntimeError, TypeError):
            return None

    return lend


def _lent_by_jax(jax: Any, array: Any) -> tuple[np.ndarray, Home] | None:
    if not isinstance(array.dtype, np.dtype):  # a random key
        return None
    if not isinstance(array.sharding, jax.sharding.SingleDeviceSharding):
        return None
    if (device := compat.device(array)).platform != "cpu":
        return None
    is_wide = jax.dtypes.canonicalize_dtype(np.float64) == np.float64
    return asarray(array), _JaxHome(jax, device, None, is_wide, is_wide, None, array.committed)


class _JaxHome(Home):
    def receive(self, result: Array, tail: Axes = ()) -> Array:
        with self.xp.ensure_compile_time_eval():  # inside jit too, constants give a constant
            return on_jax_device(self.fitted(asarray(result)), self)
