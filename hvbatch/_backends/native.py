"""The compiled CPU kernel."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from .._arguments.shapes import MAX_OBJECTIVES
from .._core.batch import BadRow, Batch
from .._core.libraries import Array, to_numpy
from .._lockstep.kinds import Cells, Expectation, Indicator, Selection, TooManyCells
from . import tuning
from .base import Aim, Backend, Rays, check_table_fits

VARIANTS = ("avx512", "avx2", "baseline")
ALGORITHMS = ("auto", "sweep", "walk", "split", "neighbours")  # as in support/batch.hpp
_CONVERTED_AT_ONCE = 1 << 22
_READ_IN_PLACE = (np.dtype(np.float64), np.dtype(np.float32))


@cache
def load(variant: str) -> Any:
    """The kernel's functions, on one instruction set."""
    kernels = import_module(f"hvbatch._kernel_{variant}").kernels
    return import_module("hvbatch._kernel").bind(kernels)


def usable_variants() -> tuple[str, ...]:
    """The builds that this processor can run, best first."""
    runnable = filter(import_module("hvbatch._kernel").can_run, VARIANTS)
    return tuple(name for name in runnable if find_spec(f"hvbatch._kernel_{name}"))


def _start() -> tuple[Any, str | None, str | None]:
    try:
        usable = usable_variants()
        wanted = os.environ.get("HVBATCH_ISA") or (usable[0] if usable else "baseline")
        if usable and wanted not in usable:
            choices = ", ".join(usable)
            return None, None, f"HVBATCH_ISA is {wanted!r}; unset it or use one of {choices}"
        return load(wanted), wanted, None
    except ImportError as error:
        return None, None, _why_missing(error)


def _why_missing(error: ImportError) -> str:
    again = "repeat your pip install command with --force-reinstall --no-deps --no-cache-dir"
    if not isinstance(error, ModuleNotFoundError):
        return f"the compiled kernel does not load ({error}); to build it for this machine, {again}"
    if find_spec("hvbatch._no_kernel"):  # which CMakeLists.txt writes in its place
        reason = import_module("hvbatch._no_kernel").REASON
        return f"the compiled kernel is missing, as {reason}, then {again}"
    if (Path(__file__).parents[2] / "CMakeLists.txt").exists():
        again = "Python is using the source checkout; run `pip install -e .` or leave the folder"
    return f"the compiled kernel is missing ({error}); {again}"


kernel, variant, obstacle = _start()


def _fronts_at_once(batch: Batch) -> int:
    _, n, p = batch.points.shape
    return _CONVERTED_AT_ONCE // max(n * p, 1)


def refuse_bad_rows(batch: Batch) -> None:
    """Threads meet NaNs in any order; this finds the first, and says where it is."""
    try:
        for _, part in replace(batch, report=None).parts(_fronts_at_once(batch)):
            part.loaded()
    except BadRow as located:
        raise located from None


class NativeBackend(Backend):
    name = "native"

    def __init__(self, algorithm: str = "auto") -> None:
        """Any other algorithm is for tests and for measuring the thresholds."""
        self._algorithm = ALGORITHMS.index(algorithm)

    def adopt(self, array: Array) -> Array:
        return to_numpy(array)

    def volume(self, batch: Batch) -> Array:
        out = np.empty(len(batch.points))
        if batch.points.dtype in _READ_IN_PLACE:
            return self._run(kernel.volumes, batch, out)
        for rows, part in batch.parts(_fronts_at_once(batch)):
            self._run(kernel.volumes, part, out[rows])
        return out

    def nondominated(self, batch: Batch, keep_duplicates: bool) -> Array:
        out = np.empty(batch.points.shape[:2], bool)
        return self._run(kernel.nondominated, batch, out, keep_duplicates)

    def contributions(self, batch: Batch) -> Array:
        return self._run(kernel.contributions, batch, np.empty(batch.points.shape[:2]))

    def improvement(self, batch: Batch, candidates: Array) -> Array:
        out = np.empty(candidates.shape[:2])
        return self._run(kernel.improvements, batch, out, candidates, False)

    def faces(self, batch: Batch, candidates: Array) -> Array:
        return self._run(kernel.improvements, batch, np.empty(candidates.shape), candidates, True)

    def expectation(self, batch: Batch, mean: Array, std: Array, wanted: Expectation) -> Array:
        out = np.empty((*mean.shape[:2], wanted.width(mean.shape[2])))
        return self._run(kernel.expectations, batch, out, mean, std, *wanted)

    def cumulative(self, batch: Batch) -> Array:
        return self._run(kernel.cumulative, batch, np.empty(batch.points.shape[:2]))

    def gradient(self, batch: Batch) -> Array:
        return self._run(kernel.gradient, batch, np.zeros(batch.points.shape))

    def pareto_ranks(self, batch: Batch) -> Array:
        return self._run(kernel.pareto_ranks, batch, np.empty(batch.points.shape[:2], np.int64))

    def select(self, batch: Batch, sizes: Array, method: Selection) -> Array:
        count, n, _ = batch.points.shape
        if method is Selection.EXACT and n * n > tuning.BEST_SUBSET_BYTES:  # the most it can take
            kept = self.nondominated(replace(batch, report=None), False).sum(axis=1)
            for front in np.flatnonzero(sizes > 1):
                check_table_fits(int(kept[front]), int(sizes[front]))
        return self._run(
            kernel.select, batch, np.empty((count, n), bool), sizes, method, batch.rtol
        )

    def cells(self, batch: Batch, kind: Cells, limit: int) -> tuple[Array, Array]:
        count, _, p = batch.points.shape
        counts = self._run(kernel.count_cells, batch, np.empty(count, np.int64), kind, limit)
        corners = np.empty((1 if kind is Cells.BOUNDS else 2, count, counts.max(initial=0), p))
        return self._run(kernel.cells, replace(batch, report=None), corners, kind), counts

    def archives(self, count: int) -> Callable[[Batch], Array]:
        owner, handle = kernel, kernel.new_archives(count)
        return lambda batch: self._run(owner.add_to_archives, batch, np.empty(count), handle)

    def gains_from(self, batch: Batch, first: int) -> Array:
        return self._run(kernel.gains_from, batch, np.empty(len(batch.points)), first)

    def indicator(self, batch: Batch, targets: Array, kind: Indicator) -> Array | None:
        if batch.points.shape[2] > MAX_OBJECTIVES:
            return None
        return self._run(kernel.indicators, batch, np.empty(len(targets)), targets, kind)

    def estimates(self, batch: Batch, seeds: np.ndarray, aim: Aim) -> Array | None:
        out = np.empty((len(batch.points), 2))
        return self._run(kernel.estimates, batch, out, seeds, aim.rtol, min(aim.samples, 1e30))

    def estimate_contributions(self, batch: Batch, seeds: np.ndarray, rtol: float) -> Array:
        count, n, _ = batch.points.shape
        return self._run(kernel.estimate_contributions, batch, np.zeros((count, 2, n)), seeds, rtol)

    def mean_shares(self, rays: Rays, batch: Batch) -> Array:
        out = np.empty(rays.shifts.shape[:2])
        arrays = map(np.ascontiguousarray, rays[:4])
        kernel.mean_shares(*arrays, rays.per_replicate, batch.workers, batch.report, out)
        return out

    def _run(
        self, function: Callable[..., None], batch: Batch, out: np.ndarray, *extra: object
    ) -> Array:
        points = batch.points if batch.points.dtype in _READ_IN_PLACE else batch.floats()
        arrays = (points, batch.ref, batch.sign, batch.mask, self._algorithm)
        try:
            function(arrays, batch.workers, batch.report, out, *extra)
        except OverflowError:
            raise TooManyCells from None
        except ValueError:
            refuse_bad_rows(batch)
            raise
        return out


BACKEND = NativeBackend()
