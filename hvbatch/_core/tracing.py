"""Tells whether JAX, PyTorch or Dask is recording a call, on any version and importing none."""

import re
import sys
from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import array_api_compat as compat
import numpy as np

_INERT = {bool, int, float, str, type(None), np.ndarray, np.float64}
OLDEST_FOR_TRACING = {"torch": "2.5", "jax": "0.4.35"}
_TITLES = {"torch": "PyTorch", "jax": "JAX"}


def foreign_values(values: Iterable[Any]) -> list[Any]:
    """What may be another library's array, among the values and in their nested lists."""
    found = []
    for value in values:
        kind = type(value)
        if kind in _INERT and not (
            kind is np.ndarray and value.dtype.hasobject and value.ndim == 1
        ):
            continue
        if kind is not np.ndarray and not isinstance(value, (list, tuple)):
            found.append(value)
        elif not _INERT.issuperset(map(type, value)):
            found += foreign_values(value)
    return found


def is_lazy(value: object) -> bool:
    dask = sys.modules.get("dask.array")
    return dask is not None and isinstance(value, dask.Array)


def is_jax_tracer(value: object) -> bool:
    jax = sys.modules.get("jax")
    return jax is not None and isinstance(value, jax.core.Tracer)


def is_jax_array(value: object) -> bool:
    jax = sys.modules.get("jax")
    return jax is not None and isinstance(value, jax.Array)


def is_tensor(value: object) -> bool:
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(value, torch.Tensor)


def has_compiler() -> bool:
    return "torch._dynamo" in sys.modules


# What torch.compiler.assume_constant_result sets. Otherwise torch.compile goes through all of
# sys.modules, and fails if an import changes that meanwhile.
has_compiler._dynamo_marked_constant = True  # type: ignore[attr-defined]


def is_compiling() -> bool:
    """Whether torch.compile is reading this code, instead of Python running it."""
    if not has_compiler():
        return False
    import torch

    if hasattr(torch, "compiler") and hasattr(torch.compiler, "is_dynamo_compiling"):
        return torch.compiler.is_dynamo_compiling()
    return torch._dynamo.is_compiling()


def is_transformed(tensor: Any) -> bool:
    """Whether the tensor is a wrapper made by torch.vmap or the rest of torch.func."""
    torch = sys.modules["torch"]
    if unwrap := getattr(getattr(torch, "func", None), "debug_unwrap", None):
        return unwrap(tensor, recurse=False) is not tensor
    is_wrapped = getattr(getattr(torch._C, "_functorch", None), "is_functorch_wrapped_tensor", None)
    return is_wrapped is not None and is_wrapped(tensor)


def is_jit_tracing() -> bool:
    try:
        return sys.modules["torch"].jit.is_tracing()
    except AttributeError:  # TorchScript is deprecated
        return False


def _is_in_make_fx(tensor: Any) -> bool:
    if (proxies := sys.modules.get("torch.fx.experimental.proxy_tensor")) is None:
        return False
    for name in ("get_proxy_mode", "get_innermost_proxy_mode"):
        if mode := getattr(proxies, name, None):
            return mode() is not None
    # Other modes answer yes too, but a value that is taken for a constant would be silently wrong.
    return sys.modules["torch"].overrides.has_torch_function((tensor,))


def is_torch_traced(tensor: Any) -> bool:
    """Whether the tensor's values are not there, or must not be taken for constants."""
    fake = getattr(sys.modules.get("torch._subclasses.fake_tensor"), "FakeTensor", ())
    if tensor.is_meta or isinstance(tensor, fake) or is_jit_tracing() or _is_in_make_fx(tensor):
        return True
    # Inside torch.func.grad even a constant comes out of any operation wrapped.
    return is_transformed(tensor.detach())


def has_tangent(tensor: Any) -> bool:
    return sys.modules["torch"].autograd.forward_ad.unpack_dual(tensor).tangent is not None


def is_in_autograd(tensor: Any) -> bool:
    return (tensor.requires_grad and sys.modules["torch"].is_grad_enabled()) or has_tangent(tensor)


def recorder(foreign: list[Any]) -> str | None:
    """The library, "jax", "torch" or "dask", that has no values yet for one of these."""
    for value in foreign:
        if is_jax_tracer(value):
            return "jax"
        if is_tensor(value) and is_torch_traced(value):
            return "torch"
    return "dask" if any(map(is_lazy, foreign)) else None


def evaluated_now(foreign: list[Any]) -> AbstractContextManager[object]:
    """The context in which to compute with these values.

    Inside jax.jit, operations on constants would otherwise be traced too. CuPy works on its current
    device, wherever the arrays are.
    """
    if any(map(is_jax_array, foreign)):
        jax = sys.modules["jax"]
        # The second would also run, one by one, the operations of a jit that is traced within it.
        return getattr(jax.core, "eval_context", jax.ensure_compile_time_eval)()
    return next((value.device for value in foreign if compat.is_cupy_array(value)), nullcontext())


def can_trace(library: str) -> bool:
    return _numbers(sys.modules[library].__version__) >= _numbers(OLDEST_FOR_TRACING[library])


def too_old(library: str) -> str:
    return (
        f"tracing hvbatch needs {_TITLES[library]} {OLDEST_FOR_TRACING[library]} or later, and "
        f"this is {sys.modules[library].__version__}; upgrade it, or make the call outside any "
        "transformation"
    )


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)[:3]]
