"""The GPU backend: the CUDA kernel where there is one, and array code on CuPy for the rest."""

import importlib
import warnings
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..._batch import Fronts
from ..._libraries import Array, cuda_index, detached, to_numpy
from ..array import ArrayBackend
from ..array.exclusive import Against
from .launcher import Launcher
from .plan import MAX_OBJECTIVES, MAX_POINTS, Plan


class CudaBackend(ArrayBackend):
    """If `strict`, what the kernel cannot do is an error; otherwise array code does it."""

    name = "cuda"

    def __init__(self, launcher: Launcher, strict: bool) -> None:
        self._launcher, self._strict = launcher, strict
        self._failed: set[tuple[str, ...]] = set()

    def scope(self) -> AbstractContextManager[object]:
        return self._launcher.cupy.cuda.Device(self._launcher.index)

    def adopt(self, array: Array) -> Array:
        cupy = self._launcher.cupy
        if cuda_index(array) is None:
            array = to_numpy(array)
            is_supported = array.dtype.isnative and array.dtype.itemsize <= 8
            return cupy.asarray(array if is_supported else array.astype(np.float64))
        if not isinstance(array, cupy.ndarray):
            # The producer makes our stream wait for its own.
            array = cupy.from_dlpack(detached(array))
        return cupy.asarray(array)  # copies if it is on another device

    def _volume(self, fronts: Fronts) -> Array:
        plan = self._plan(fronts, has_queries=False)
        return self._launcher.run(plan, fronts)[:, 0] if plan else super()._volume(fronts)

    def _exclusive(self, fronts: Fronts, queries: Array, rows: Array, against: Against) -> Array:
        plan = self._plan(fronts, has_queries=True)
        if plan is None:
            return super()._exclusive(fronts, queries, rows, against)
        return self._launcher.run(plan, fronts, queries, rows, against)

    def _plan(self, fronts: Fronts, has_queries: bool) -> Plan | None:
        _, n, p = fronts.points.shape
        if p > MAX_OBJECTIVES or n > MAX_POINTS:
            if self._strict:
                raise RuntimeError(
                    f'backend="cuda" cannot serve: the kernel takes up to {MAX_OBJECTIVES} '
                    f'objectives and {MAX_POINTS} points, got {p} and {n}; use "auto"'
                )
            return None
        plan = Plan(n, p, has_queries)
        if p == 1 or plan.options in self._failed:
            return None
        try:
            self._launcher.kernels(plan)
        except Exception as error:
            problem = f"the kernel did not compile for {p} objectives ({_brief(error)})"
            if self._strict:
                raise RuntimeError(f'backend="cuda" cannot serve: {problem}') from error
            warnings.warn(f"hvbatch is using array code: {problem}", RuntimeWarning, stacklevel=2)
            self._failed.add(plan.options)
            return None
        return plan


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


def _brief(error: Exception) -> str:
    return " ".join(str(error).split())[:300]


@cache
def _cupy() -> tuple[Any, str | None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            cupy = importlib.import_module("cupy")
    except Exception as error:
        return None, (
            f"CuPy does not import ({_brief(error)}); install hvbatch's cuda12 or cuda13 extra, "
            "to match the driver"
        )
    try:
        if cupy.cuda.runtime.getDeviceCount():
            return cupy, None
        cause = "none is visible"
    except RuntimeError as error:
        cause = _brief(error)
    return None, f"CuPy finds no usable GPU ({cause}); it needs an NVIDIA GPU and a recent driver"


def _device(index: int | None) -> _Device:
    cupy, missing = _cupy()
    if cupy is None:
        return _Device(missing)
    try:
        return _checked(cupy.cuda.runtime.getDevice() if index is None else index)
    except RuntimeError as error:  # CUDA does not survive a fork
        return _Device(f"CUDA is not usable in this process ({_brief(error)})")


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
        return _Device(f"the kernel failed on GPU {index} ({_brief(error)})", is_faulty=True)
    if not agrees:
        return _Device(
            f"the kernel disagreed with the CPU in its check on GPU {index}", is_faulty=True
        )
    return _Device(None, (CudaBackend(launcher, strict=False), strict))
