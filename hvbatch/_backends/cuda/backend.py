"""The CUDA kernels where there is one, and array code on CuPy for the rest."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from ..._core.batch import Batch
from ..._core.libraries import Array, cuda_index, detached, in_common_dtype, to_numpy
from ..._core.warnings import warn_once
from ..array.backend import ArrayBackend
from ..base import Cells, Expectation, Selection
from .device import Device
from .methods import Methods
from .plan import MAX_OBJECTIVES, MAX_POINTS, Plan

# For the others, backend="cuda" takes any shape and leaves the largest to array code.
_REFUSING_LARGE_SHAPES = ("volume", "contributions", "improvement", "cumulative", "select")


class CudaBackend(ArrayBackend):
    """If `strict`, a kernel that cannot serve is an error; otherwise array code stands in."""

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
            # The producer makes our stream wait for its own.
            array = self.cupy.from_dlpack(detached(array))
        return self.cupy.asarray(array)  # copies if it is on another device

    def volume(self, batch: Batch) -> Array:
        return self._either("volume", "volume", batch)(batch)

    def contributions(self, batch: Batch) -> Array:
        return self._either("contributions", "contributions", batch)(batch)

    def cumulative(self, batch: Batch) -> Array:
        return self._either("cumulative", "history", batch)(batch)

    def gains_from(self, batch: Batch, first: int) -> Array:
        return self._either("gains_from", "history", batch)(batch, first)

    def gradient(self, batch: Batch) -> Array:
        return self._either("gradient", "gradient", batch)(batch)

    def nondominated(self, batch: Batch, keep_duplicates: bool) -> Array:
        return self._either("nondominated", "nondominated", batch)(batch, keep_duplicates)

    def pareto_ranks(self, batch: Batch) -> Array:
        return self._either("pareto_ranks", "pareto_rank", batch)(batch)

    def cells(self, batch: Batch, kind: Cells, limit: int) -> tuple[Array, Array]:
        return self._either("cells", "cells", batch)(batch, kind, limit)

    def improvement(self, batch: Batch, candidates: Array) -> Array:
        return self._either("improvement", "improvement", batch, candidates)(batch, candidates)

    def faces(self, batch: Batch, candidates: Array) -> Array:
        return self._either("faces", "faces", batch, candidates)(batch, candidates)

    def expectation(self, batch: Batch, mean: Array, std: Array, wanted: Expectation) -> Array:
        return self._either("expectation", "expectation", batch, mean)(batch, mean, std, wanted)

    def select(self, batch: Batch, sizes: Array, method: Selection) -> Array:
        if method is not Selection.EXACT and (methods := self._methods("select", "select", batch)):
            return methods.select(batch, sizes, method is Selection.ADD, by_rank=False)
        return super().select(batch, sizes, method)

    def select_by_rank(self, batch: Batch, k: int, method: Selection) -> Array:
        if method is not Selection.EXACT and (methods := self._methods("select", "select", batch)):
            sizes = self.cupy.full(batch.points.shape[0], k, np.int64)
            return methods.select(batch, sizes, method is Selection.ADD, by_rank=True)
        return super().select_by_rank(batch, k, method)

    def _either(
        self, name: str, method: str, batch: Batch, queries: Array = None
    ) -> Callable[..., Any]:
        return getattr(self._methods(name, method, batch, queries) or super(), name)

    def _methods(
        self, name: str, method: str, batch: Batch, queries: Array = None
    ) -> Methods | None:
        """For the function `name`, which a file of kernels/cuda/methods serves."""
        count, n, p = batch.points.shape
        if count == 0 or n == 0 or (queries is not None and queries.shape[1] == 0):
            return None
        if p > MAX_OBJECTIVES or n > MAX_POINTS:
            if self._strict and name in _REFUSING_LARGE_SHAPES:
                raise RuntimeError(
                    f'backend="cuda" cannot serve: the kernel takes up to {MAX_OBJECTIVES} '
                    f'objectives and {MAX_POINTS} points, got {p} and {n}; use "auto"'
                )
            return None
        if p == 1:
            return None
        plan = Plan.of(method, n, p, 0 if queries is None else queries.shape[1])
        if (fault := self._device.fault(plan)) is None:
            return Methods(self._device.launcher, plan)
        if self._strict:
            raise RuntimeError(f'backend="cuda" cannot serve: {fault}')
        warn_once(f"hvbatch is using array code: {fault}")
        return None
