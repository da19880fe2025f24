"""The launches that turn a batch into tables on the device."""

from typing import Any

import numpy as np

from ..._core.batch import Batch
from ..._core.libraries import Array
from .. import tuning
from .launcher import Launcher
from .launches import Launches
from .plan import MOST_THREADS, Plan, Specialisation

_FORMATS = tuple(map(np.dtype, ("float64", "float32", "int64")))  # as in tables/input.cuh
_RUNS_MERGED = 16  # as in methods/tables.cu
_RANKS_PER_SEGMENT = 128  # of a mask's column, for one thread


def with_steps(array: Array | None, ndim: int) -> tuple[Any, ...]:
    """An array and its strides in elements, so that no view or broadcast needs a copy."""
    if array is None:
        return None, *[np.int64(0)] * ndim
    if any(stride % array.itemsize for stride in array.strides):
        array = array.copy()
    return array, *(np.int64(stride // array.itemsize) for stride in array.strides)


def input_arguments(plan: Plan, batch: Batch) -> tuple[Any, ...]:
    points = batch.points if batch.points.dtype in _FORMATS else batch.floats()
    return (
        *with_steps(points, 3),
        *with_steps(batch.ref, 2),
        *with_steps(batch.mask, 2),
        batch.sign,
        _FORMATS.index(points.dtype),
        plan.p,
        plan.method == "select",  # it may have to keep points outside the reference
    )


def build_tables(launcher: Launcher, launches: Launches, plan: Plan, batch: Batch) -> None:
    count, given = len(batch.points), input_arguments(plan, batch)
    if crew := plan.crew:
        code = Specialisation("small_tables", plan.axes, plan.rank_bytes, plan.words, crew=crew)
        kernel = launcher.kernel(code, "run", max(crew.lanes, 64))
        launches.add(kernel, kernel.blocks_for(count * crew.lanes), *given)
        return

    def spread(name: str, items: int, *arguments: Any) -> None:
        kernel = launcher.kernel(code, name, tuning.CUDA_SPREAD_THREADS)
        launches.add(kernel, kernel.blocks_for(items), *arguments)

    def room_for_runs(length: int) -> tuple[Array | None, Array, Array | None]:
        """Values, rows and ranks. The last pass puts the values into the tables."""
        rows = empty(size, plan.rank_type)
        if length < plan.n:
            return empty(size, np.float64), rows, None
        return None, rows, empty(size, plan.rank_type)

    code = Specialisation("tables", plan.axes, plan.rank_bytes, plan.words)
    empty, size, length = launcher.cupy.empty, count * plan.axes * plan.n, plan.run_length
    threads = min(-(-length // 128) * 32 * (1 + (length < plan.n)), MOST_THREADS)
    kernel = launcher.kernel(code, "sort_runs", threads, length * (8 + plan.rank_bytes))
    runs = room_for_runs(length)
    blocks = kernel.blocks(count * plan.axes * -(-plan.n // length))
    launches.add(kernel, blocks, *given, length, *runs)
    while length < plan.n:
        shorter, runs = runs, room_for_runs(length * _RUNS_MERGED)
        spread("merge_runs", size, *given, length, *shorter[:2], *runs)
        length *= _RUNS_MERGED
    segment = max(_RANKS_PER_SEGMENT >> plan.shift, 1)
    columns = count * (plan.axes - 1) * plan.mask_words * -(-plan.mask_rows // segment)
    spread("build_tables", max(size, columns), *runs[1:], segment)
