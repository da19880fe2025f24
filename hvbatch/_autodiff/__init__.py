"""Lets PyTorch and JAX trace through `hypervolume`, as one operation with a known derivative."""

import sys
from types import ModuleType

from .._libraries import is_traced


def library_tracing(*values: object) -> ModuleType | None:
    """The module for the library that is tracing or differentiating any of the values."""
    if "jax" in sys.modules and any(is_traced(value) for value in values):
        from . import _jax

        return _jax
    torch = sys.modules.get("torch")
    if torch is not None and any(
        isinstance(v, torch.Tensor) and _is_watched(torch, v) for v in values
    ):
        from . import _torch

        return _torch
    return None


def _is_watched(torch: ModuleType, tensor: object) -> bool:
    return (
        torch.compiler.is_compiling()
        or (torch.is_grad_enabled() and tensor.requires_grad)  # type: ignore[attr-defined]
        or torch.func.debug_unwrap(tensor, recurse=False) is not tensor
        or torch.autograd.forward_ad.unpack_dual(tensor).tangent is not None
    )
