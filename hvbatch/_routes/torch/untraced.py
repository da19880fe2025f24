"""Keeps torch.compile out of code that needs values."""

import inspect
from collections.abc import Callable
from typing import Any

import torch

_WHY = (
    "this hvbatch call cannot be traced: it keeps state, returns shapes that depend on the data, "
    "or was given something other than tensors, NumPy arrays, lists and numbers"
)


def _call(function: Callable[..., Any], *arguments: Any) -> Any:
    return function(*arguments)


_disable = (torch.compiler if hasattr(torch, "compiler") else torch._dynamo).disable
_reason = {"reason": _WHY} if "reason" in inspect.signature(_disable).parameters else {}
call = _disable(_call, **_reason)
