"""The CUDA kernels where there is one, and array code on CuPy for the rest."""

from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

import numpy as np

from ..._core.batch import Batch
from ..._core.libraries import Array, cuda_index, detached, in_common_dtype, to_numpy
from ..._core.warnings import warn_once
from ..._lockstep.kinds import Cells, Expectation, Selection
from .. import native, tuning
from ..array.backend import ArrayBackend
from ..base import Aim
from . import handover, small_volume
from .device import Device
from .launcher import FaultyKernel
from .methods import Methods
from .plan import MAX_OBJECTIVES, MAX_POINTS, Plan

# For the others, backend="cuda" takes any shape and leaves the largest to array code.
_REFUSING_LARGE_SHAPES = (
    *("volume", "contributions", "improvement", "cumulative"),
    *("select", "select_by_rank"),
)


class CudaBackend(ArrayBackend):
    """If `strict`, the work stays on the device, and a kernel that cannot serve is an error.
    Otherwise array code stands in, and the CPU kernel for the shapes of handover.py."""

    name = "cuda"
    checks_ref = True
    keeps_bounds = False

    def __init__(self, device: Device, strict: bool) -> None:
        super().__init__()
        self._device, self._strict, self.cupy = device, strict, device.launcher.cupy

    def scope(self) -> AbstractContextManager[object]:
        return self._device.scope()

    def adopt(self, array: Array) -> Array:
        if cuda_index(array) is None:
            return self.cupy.asarray(in_common_dtype(to_numpy(array)))
        if not isinstance(array, self.cupy.ndarray):
            array = self._device.view_of(detached(array))
        return self.cupy.asarray(array)  # copies if it is on another device

    def volume(self, batch: Batch) -> Array:
        return self._run("volume", "volume", batch)

    def contributions(self, batch: Batch) -> Array:
        return self._run("contributions", "contributions", batch)

    def cumulative(self, batch: Batch) -> Array:
        return self._run("cumulative", "history", batch)

    def gains_from(self, batch: Batch, first: int) -> Array:
        return self._on_device("gains_from", "history", batch, first)

    def gradient(self, batch: Batch) -> Array:
        return self._run("gradient", "gradient", batch)

    def nondominated(self, batch: Batch, keep_duplicates: bool) -> Array:
        return self._run("nondominated", "nondominated", batch, keep_duplicates)

    def pareto_ranks(self, batch: Batch) -> Array:
        return self._run("pareto_ranks", "pareto_rank", batch)

    def cells(self, batch: Batch, kind: Cells, limit: int) -> tuple[Array, Array]:
        return self._run("cells", "cells", batch, kind, limit)

    def improvement(self, batch: Batch, candidates: Array) -> Array:
        return self._run("improvement", "improvement", batch, candidates)

    def faces(self, batch: Batch, candidates: Array) -> Array:
        return self._run("faces", "faces", batch, candidates)

    def expectation(self, batch: Batch, mean: Array, std: Array, wanted: Expectation) -> Array:
        return self._run("expectation", "expectation", batch, mean, std, wanted)

    def select(self, batch: Batch, sizes: Array, method: Selection) -> Array:
        return self._run("select", method.name.lower(), batch, sizes, method)

    def select_by_rank(self, batch: Batch, k: int, method: Selection) -> Array:
        return self._run("select_by_rank", method.name.lower(), batch, k, method)

    def estimates(self, batch: Batch, seeds: np.ndarray, aim: Aim) -> Array | None:
        if not self._may_use_cpu:
            return None
        return handover.through_host(self.cupy, "estimates", batch, seeds, aim)

    def estimate_contributions(self, batch: Batch, seeds: np.ndarray, rtol: float) -> Array:
        if not self._may_use_cpu or batch.points.shape[2] < tuning.ESTIMATED_OBJECTIVES_MIN:
            return super().estimate_contributions(batch, seeds, rtol)
        return handover.through_host(self.cupy, "estimate_contributions", batch, seeds, rtol)

    def _run(self, name: str, method: str, batch: Batch, *arguments: Any) -> Any:
        """The function `name`, which `method` plans."""
        if (
            self._may_use_cpu
            and 0 not in batch.points.shape
            and handover.goes_to_cpu(method, batch)
        ):
            return handover.through_host(self.cupy, name, batch, *arguments)
        return self._on_device(name, method, batch, *arguments)

    @property
    def _may_use_cpu(self) -> bool:
        return not self._strict and native.obstacle is None

    def _on_device(self, name: str, method: str, batch: Batch, *arguments: Any) -> Any:
        count, n, p = batch.points.shape
        has_queries = method in ("improvement", "faces", "expectation")
        queries = arguments[0].shape[1] if has_queries else 0
        has_work = count and n and (queries or not has_queries)
        if has_work and method != "exact" and self._has_kernel(name, n, p):
            plan = replace(Plan.of(method, n, p, queries), by_rank=name == "select_by_rank")
            try:
                # Now, before a small result takes part of a large block and so keeps it.
                with self._device.releasing_scratch():
                    return self._by_kernels(name, plan, batch, *arguments)
            except FaultyKernel as fault:
                if self._strict:
                    raise RuntimeError(f'backend="cuda" cannot serve: {fault}') from None
                warn_once(f"hvbatch is using slower code: {fault}")
        return getattr(super(), name)(batch, *arguments)

    def _by_kernels(self, name: str, plan: Plan, batch: Batch, *arguments: Any) -> Any:
        launcher, check = self._device.launcher, self._device.check
        count, n, p = batch.points.shape
        small = small_volume.plan_for(count, n, p, launcher.multiprocessors)
        if small and plan.method == "volume":
            check(small)
            if (volumes := small_volume.volume(launcher, small, batch)) is not None:
                return volumes
        check(plan)
        return getattr(Methods(launcher, plan, self._may_use_cpu, check), name)(batch, *arguments)

    def _has_kernel(self, name: str, n: int, p: int) -> bool:
        is_large = p > MAX_OBJECTIVES or n > MAX_POINTS
        if is_large and self._strict and name in _REFUSING_LARGE_SHAPES:
            raise RuntimeError(
                f'backend="cuda" cannot serve: the kernel takes up to {MAX_OBJECTIVES} '
                f'objectives and {MAX_POINTS} points, got {p} and {n}; use "auto"'
            )
        return p > 1 and not is_large
