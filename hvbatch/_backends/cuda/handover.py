"""Device data under "auto": the CPU kernel takes the work that it does clearly sooner."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from time import monotonic
from typing import Any

import numpy as np

from ..._core.batch import Batch, check_finite
from ..._core.libraries import Array, to_numpy
from .. import native, tuning
from .plan import MAX_OBJECTIVES, MAX_POINTS, Plan

_ARRAYS = ("points", "ref", "sign", "mask", "unchecked_ref")


def is_sooner_on_cpu(method: str, batch: Batch, multiprocessors: int) -> bool:
    """As far as the shape tells."""
    count, n, p = batch.points.shape
    if p > MAX_OBJECTIVES or n > MAX_POINTS or method == "exact":
        return True
    if batch.rtol and p >= tuning.ESTIMATED_OBJECTIVES_MIN:
        return True
    if p == 1 or method in ("nondominated", "pareto_rank", "cells", "expectation"):
        return False  # the CPU has nothing better for these than the GPU has
    selects = method in ("add", "drop")
    if selects and not Plan.of(method, n, p).in_rounds and has_few(count, batch):
        return True
    threads = min(batch.workers, count) if selects or p <= 3 else batch.workers
    # Per front, in units of one core's time.
    copy = 8 * n * p / tuning.COPY_BYTES_PER_SECOND / tuning.core_seconds(n, p)
    on_gpu = 1 / tuning.gpu_in_cores(n, p, multiprocessors)
    return tuning.CLEARLY_SOONER * (copy + 1 / threads) < on_gpu


def has_few(fronts: int, batch: Batch) -> bool:
    """Whether the CPU selects from so many fronts before one team has taken all its steps."""
    return tuning.CLEARLY_SOONER * fronts < tuning.TEAM_SLOWDOWN * batch.workers


def moved(batch: Batch, move: Callable[[Array], Array], fields: tuple[str, ...] = _ARRAYS) -> Batch:
    arrays = {field: getattr(batch, field) for field in fields}
    return replace(batch, **{k: move(v) for k, v in arrays.items() if v is not None})


def through_host(cupy: Any, name: str, batch: Batch, *arguments: Any) -> Any:
    """Calls the CPU kernel's method, and brings its results back."""
    batch = moved(batch, to_numpy)
    if batch.unchecked_ref is not None:
        check_finite(batch.unchecked_ref)
    own = (to_numpy(x) if isinstance(x, cupy.ndarray) else x for x in arguments)
    result = getattr(native.BACKEND, name)(batch, *own)
    return tuple(map(cupy.asarray, result)) if isinstance(result, tuple) else cupy.asarray(result)


def finish_selection(
    cupy: Any, name: str, batch: Batch, left: Array | None, out: Array, size: Any, method: Any
) -> bool:
    """Fills in the fronts that are `left`, or all, if they are few. `size` is k or an array."""
    places = np.arange(len(out)) if left is None else np.flatnonzero(to_numpy(left))
    if not has_few(len(places), batch):
        return False
    index = cupy.asarray(places)
    part = moved(replace(batch, report=None), lambda rows: rows[index], ("points", "ref", "mask"))
    out[index] = through_host(cupy, name, part, size if name != "select" else size[index], method)
    return True


class _Finished(Exception):
    pass


class _Behind(Exception):
    pass


def raced(on_device: Callable[[Batch], Any], on_cpu: Callable[[Batch], Any], batch: Batch) -> Any:
    """A shape says little about the work. So when the GPU pauses with much left, the CPU is tried
    for a moment, and goes on if its pace is the better one."""
    began, count, cpu_seconds = monotonic(), len(batch.points), 0.0

    def watch_device(finished: float) -> None:
        if batch.report:
            batch.report(finished)
        elapsed = monotonic() - began
        # With nothing finished, expect as long again.
        left = elapsed * (count - finished) / finished if finished else elapsed
        worth = max(tuning.RACE_SECONDS, tuning.CLEARLY_SOONER * cpu_seconds)
        if elapsed > tuning.RACE_TRIAL_SECONDS and left > worth:
            try_cpu(left / tuning.CLEARLY_SOONER)

    def try_cpu(allowed: float) -> None:
        since = monotonic()

        def watch_cpu(finished: float) -> None:
            nonlocal cpu_seconds
            elapsed = monotonic() - since
            cpu_seconds = elapsed * count / (finished or min(batch.workers, count))
            if elapsed > tuning.RACE_TRIAL_SECONDS and cpu_seconds - elapsed > allowed:
                raise _Behind
            if batch.report and elapsed > 2 * tuning.RACE_TRIAL_SECONDS:
                batch.report(finished)

        with suppress(_Behind):
            raise _Finished(on_cpu(replace(batch, report=watch_cpu)))

    try:
        return on_device(replace(batch, report=watch_device))
    except _Finished as signal:
        return signal.args[0]
