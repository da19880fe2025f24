"""Finds the GPUs."""

import importlib
import warnings
from functools import cache
from typing import Any, NamedTuple

from . import small_volume
from .backend import CudaBackend
from .device import Device
from .launcher import FaultyKernel, brief
from .plan import Plan

# CuPy 13 cannot pass None to a kernel as a null pointer, and has no Stream.from_external.
_OLDEST_CUPY = 14


class Found(NamedTuple):
    obstacle: str | None  # why the device cannot serve, if it cannot
    backends: tuple[CudaBackend, ...] = ()  # lenient, strict
    exists: bool = True


def find(index: int | None) -> Found:
    """None stands for the current device."""
    cupy, missing = _cupy()
    if cupy is None:
        return Found(missing, exists=False)
    try:
        return _opened(cupy.cuda.runtime.getDevice() if index is None else index)
    except (RuntimeError, MemoryError) as error:  # busy or full, or in a forked process
        return Found(f"CUDA is not usable now, in this process ({brief(error)})")


def cupy() -> Any:
    """The module, once `find` has seen a device."""
    return _cupy()[0]


@cache
def _cupy() -> tuple[Any, str | None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            cupy = importlib.import_module("cupy")
    except Exception as error:
        return None, (
            f"CuPy does not import ({brief(error)}); install hvbatch's cuda12 or cuda13 extra, "
            "to match the driver"
        )
    if int(cupy.__version__.partition(".")[0]) < _OLDEST_CUPY:
        return None, (
            f"CuPy {cupy.__version__} is too old; install hvbatch's cuda12 or cuda13 extra, which "
            f"brings CuPy {_OLDEST_CUPY} or later"
        )
    try:
        if cupy.cuda.runtime.getDeviceCount():
            return cupy, None
        cause = "none is visible"
    except RuntimeError as error:
        cause = brief(error)
    return None, f"CuPy finds no usable GPU ({cause}); it needs an NVIDIA GPU and a recent driver"


@cache
def _opened(index: int) -> Found:
    """If the plainest kernel is faulty, CuPy's own are not to be relied on either."""
    device = Device(cupy(), index)
    try:
        device.check(small_volume.plan_for(1, 16, 2, 1) or Plan.of("volume", 16, 2))
    except FaultyKernel as fault:
        return Found(str(fault))
    return Found(None, (CudaBackend(device, strict=False), CudaBackend(device, strict=True)))
