"""Host data under "auto": the CPU starts, and a GPU takes over a job that proves long."""

import math
import time
from dataclasses import replace
from typing import Any

import numpy as np

from .._core.batch import BadRow, Batch
from .._core.libraries import Array, to_numpy
from .._core.warnings import warn_caller, warn_once
from . import tuning
from .array.backend import ArrayBackend
from .base import Backend, Expectation, TooManyCells
from .cuda import devices
from .cuda.backend import CudaBackend
from .cuda.handover import moved
from .cuda.launcher import brief, is_out_of_memory


class _TakeOver(Exception):
    pass


class Offloading(ArrayBackend):
    """Has what the operations that may offload need. Arrays come and go as NumPy."""

    def __init__(self, cpu: Backend) -> None:
        super().__init__()
        self._cpu = cpu

    def nondominated(self, batch: Batch, keep_duplicates: bool) -> Array:
        return self._cpu.nondominated(batch, keep_duplicates)

    def volume(self, batch: Batch) -> Array:
        return self._run("volume", batch)

    def contributions(self, batch: Batch) -> Array:
        return self._run("contributions", batch)

    def cumulative(self, batch: Batch) -> Array:
        return self._run("cumulative", batch)

    def improvement(self, batch: Batch, candidates: Array) -> Array:
        return self._run("improvement", batch, candidates)

    def expectation(self, batch: Batch, mean: Array, std: Array, wanted: Expectation) -> Array:
        return self._run("expectation", batch, mean, std, wanted=wanted)

    def _run(self, name: str, batch: Batch, *queries: Array, **options: Any) -> Array:
        """A shape says little about the work, so the CPU's pace decides."""
        began, count, has_asked = time.monotonic(), len(batch.points), False
        worth = (
            tuning.OFFLOAD_SECONDS_WARM if devices.has_started() else tuning.OFFLOAD_SECONDS_COLD
        )
        upload = count * _bytes_per_front(batch, queries) / tuning.COPY_BYTES_PER_SECOND

        def watch(finished: float) -> None:
            nonlocal has_asked
            elapsed = time.monotonic() - began
            # With nothing reported, each worker's first front has taken at least this long.
            left = elapsed * (count - finished) / (finished or min(batch.workers, count))
            if not has_asked and left > worth + tuning.CLEARLY_SOONER * upload:
                has_asked = True
                if (found := devices.find(None)).obstacle is None:
                    gpu = found.backends[False]
                    work = (elapsed + left) / self._speedup(gpu, batch)
                    if tuning.CLEARLY_SOONER * (upload + work) < left:
                        raise _TakeOver(gpu)
                elif found.exists:
                    warn_once(f"hvbatch is not using its CUDA kernel: {found.obstacle}")
            if batch.report:
                batch.report(finished)

        try:
            return getattr(self._cpu, name)(replace(batch, report=watch), *queries, **options)
        except _TakeOver as signal:
            gpu = signal.args[0]
        return self._streamed(gpu, name, batch, queries, options)

    def _speedup(self, gpu: CudaBackend, batch: Batch) -> float:
        if isinstance(self._cpu, ArrayBackend):
            return math.inf
        _, n, p = batch.points.shape
        return tuning.gpu_in_cores(n, p, gpu.multiprocessors) / batch.workers

    def _streamed(
        self,
        gpu: CudaBackend,
        name: str,
        batch: Batch,
        queries: tuple[Array, ...],
        options: dict[str, Any],
    ) -> Array:
        count, start, results = len(batch.points), 0, []
        size = max(tuning.UPLOAD_BYTES // _bytes_per_front(batch, queries), 1)

        def part(stop: int) -> tuple[Any, ...]:
            own = replace(batch.part(start, stop), report=batch.report_from(start))
            return own, *(array[start:stop] for array in queries)

        while start < count:
            stop = min(start + size, count)
            try:
                results.append(_on_device(gpu, name, *part(stop), **options))
                start = stop
            except (BadRow, TooManyCells, Warning):  # which are not the device's doing
                raise
            except Exception as error:
                size = (stop - start) // 4
                if size == 0 or not is_out_of_memory(error):
                    warn_caller(f"hvbatch is using the CPU, as the GPU failed ({brief(error)})")
                    results.append(getattr(self._cpu, name)(*part(count), **options))
                    start = count
            if batch.report:
                batch.report(start)
        return np.concatenate(results)


def _bytes_per_front(batch: Batch, queries: tuple[Array, ...]) -> int:
    return sum(8 * math.prod(array.shape[1:]) for array in (batch.points, *queries))


def _on_device(
    gpu: CudaBackend, name: str, batch: Batch, *queries: Array, **options: Any
) -> np.ndarray:
    with gpu.scope():
        twin = moved(batch, gpu.adopt)
        return to_numpy(getattr(gpu, name)(twin, *map(gpu.adopt, queries), **options))
