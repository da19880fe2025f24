"""Which device a call's tensors go to.

A device without float64 cannot take a float64 argument, and rounding it would change the answer.
It stays on the host instead, where such a device's work is done anyway.
"""

import torch
from torch import Tensor

HOST = torch.device("cpu")
WITHOUT_FLOAT64 = ("mps",)


def widest(kind: type, device: torch.device) -> torch.dtype:
    floats = torch.float32 if device.type in WITHOUT_FLOAT64 else torch.float64
    return floats if kind is float else torch.int64 if kind is int else torch.bool


def for_float64(device: torch.device) -> torch.device:
    return HOST if device.type in WITHOUT_FLOAT64 else device


def moved(tensor: Tensor, device: torch.device) -> Tensor:
    device = for_float64(device) if tensor.dtype == torch.float64 else device
    return tensor if tensor.device == device else tensor.to(device)


def converted(tensor: Tensor, dtype: torch.dtype, device: torch.device) -> Tensor:
    """In the order that puts float64 on no device that lacks it."""
    return tensor.to(device).to(dtype) if dtype == torch.float64 else tensor.to(dtype).to(device)


def leader(tensors: list[Tensor]) -> Tensor:
    """One on the call's device, among tensors of which some may have stayed on the host."""
    for tensor in tensors:
        if tensor.device.type != "cpu":
            return tensor
    return tensors[0]
