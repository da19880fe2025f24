"""The CUDA kernel where there is one, and array code on CuPy for the rest."""

import enum
from contextlib import AbstractContextManager

import numpy as np

from ..._batch import Fronts
from ..._libraries import Array, cuda_index, detached, namespace, to_numpy
from ..._warnings import warn_caller
from ..array import portable as port
from ..array.backend import ArrayBackend
from .launcher import Launcher
from .plan import MAX_OBJECTIVES, MAX_POINTS, Plan


class Against(enum.IntEnum):
    """Which rows count for a query that has a row of its own. Numbered as in kernels/cuda."""

    ALL = 0
    OTHERS = 1
    EARLIER = 2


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

    def _exclusive(self, fronts: Fronts, queries: Array, own_rows: Array | None) -> Array:
        if (plan := self._plan(fronts, has_queries=True)) is None:
            return super()._exclusive(fronts, queries, own_rows)
        if own_rows is None:
            rows = port.full(queries.shape[:2], 0, queries, np.int64)
            return self._launcher.run(plan, fronts, queries, rows, Against.ALL)
        return self._launcher.run(plan, fronts, queries, own_rows, Against.OTHERS)

    def _contributions(self, fronts: Fronts) -> Array:
        plan = self._plan(fronts, has_queries=True)
        return self._own(plan, fronts, Against.OTHERS) if plan else super()._contributions(fronts)

    def _gains_in_turn(self, fronts: Fronts) -> Array:
        plan = self._plan(fronts, has_queries=True)
        return self._own(plan, fronts, Against.EARLIER) if plan else super()._gains_in_turn(fronts)

    def _own(self, plan: Plan, fronts: Fronts, against: Against) -> Array:
        xp, counts = namespace(fronts.points), fronts.counts
        rows = xp.broadcast_to(port.arange(counts.shape[1], counts), counts.shape)
        return self._launcher.run(plan, fronts, fronts.points, rows, against)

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
