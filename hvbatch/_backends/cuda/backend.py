"""The CUDA kernel where there is one, and array code on CuPy for the rest."""

from contextlib import AbstractContextManager

import numpy as np

from ..._batch import Fronts
from ..._libraries import Array, cuda_index, detached, to_numpy
from ..._warnings import warn_caller
from ..array.backend import ArrayBackend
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
            problem = f"the kernel did not compile for {p} objectives ({brief(error)})"
            if self._strict:
                raise RuntimeError(f'backend="cuda" cannot serve: {problem}') from error
            warn_caller(f"hvbatch is using array code: {problem}")
            self._failed.add(plan.options)
            return None
        return plan


def brief(error: Exception) -> str:
    return " ".join(str(error).split())[:300]
