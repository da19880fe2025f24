"""Finds the GPUs, and checks each at its first use."""

import importlib
import warnings
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..._batch import Fronts
from ..._libraries import to_numpy
from ..array.backend import ArrayBackend
from .backend import CudaBackend, brief
from .launcher import Launcher


class _Device(NamedTuple):
    obstacle: str | None
    backends: tuple[CudaBackend, ...] = ()  # lenient, strict
    is_faulty: bool = False


def obstacle(index: int | None) -> str | None:
    """Why the device cannot serve, if it cannot. None stands for the current device."""
    return _device(index).obstacle


def is_faulty(index: int | None) -> bool:
    """Whether there is a device, and the kernel failed on it."""
    return _device(index).is_faulty


def backend(index: int | None, strict: bool) -> CudaBackend:
    return _device(index).backends[strict]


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
    try:
        if cupy.cuda.runtime.getDeviceCount():
            return cupy, None
        cause = "none is visible"
    except RuntimeError as error:
        cause = brief(error)
    return None, f"CuPy finds no usable GPU ({cause}); it needs an NVIDIA GPU and a recent driver"


def _device(index: int | None) -> _Device:
    cupy, missing = _cupy()
    if cupy is None:
        return _Device(missing)
    try:
        return _checked(cupy.cuda.runtime.getDevice() if index is None else index)
    except RuntimeError as error:  # CUDA does not survive a fork
        return _Device(f"CUDA is not usable in this process ({brief(error)})")


@cache
def _checked(index: int) -> _Device:
    """Tries the kernel on a small batch full of ties, against the CPU."""
    points = np.random.default_rng(0).integers(0, 5, (4, 24, 4)).astype(np.float64)
    fronts = Fronts(points, np.ones((4, 24), bool), np.full((4, 4), 5.0))
    try:
        launcher = Launcher(_cupy()[0], index)
        strict = CudaBackend(launcher, strict=True)
        with strict.scope(), np.errstate(all="ignore"):
            values = to_numpy(strict._volume(Fronts(*map(strict.adopt, fronts))))
            agrees = np.array_equal(values, ArrayBackend()._volume(fronts))
    except Exception as error:
        return _Device(f"the kernel failed on GPU {index} ({brief(error)})", is_faulty=True)
    if not agrees:
        return _Device(
            f"the kernel disagreed with the CPU in its check on GPU {index}", is_faulty=True
        )
    return _Device(None, (CudaBackend(launcher, strict=False), strict))
