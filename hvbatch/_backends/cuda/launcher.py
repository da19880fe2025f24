"""Runs the CUDA kernels on one device. All work goes on CuPy's current stream."""

from typing import Any

import numpy as np

from ..._batch import Fronts
from ..._libraries import Array
from .. import tuning
from .plan import COMPILER_OPTIONS, KERNELS, Plan, source


class Launcher:
    def __init__(self, cupy: Any, index: int) -> None:
        self.cupy, self.index = cupy, index
        multiprocessors = cupy.cuda.Device(index).attributes["MultiProcessorCount"]
        self._blocks = multiprocessors * tuning.CUDA_BLOCKS_PER_MULTIPROCESSOR
        self._compiled: dict[tuple[str, ...], dict[str, Any]] = {}

    def kernels(self, plan: Plan) -> dict[str, Any]:
        if plan.options not in self._compiled:
            module = self.cupy.RawModule(code=source(), options=COMPILER_OPTIONS + plan.options)
            self._compiled[plan.options] = {name: module.get_function(name) for name in KERNELS}
        return self._compiled[plan.options]

    def run(
        self,
        plan: Plan,
        fronts: Fronts,
        queries: Array = None,
        rows: Array = None,
        against: int = 0,
    ) -> Array:
        """(b, c) exclusive volumes of the queries, or (b, 1) hypervolumes without any."""
        cupy, count = self.cupy, fronts.points.shape[0]
        per_front = 1 if queries is None else queries.shape[1]
        most_parts = plan.parts_by_size[plan.n.bit_length()]
        step = max(
            tuning.CUDA_WORKSPACE_BYTES // (8 * (plan.table_chunks + per_front * most_parts)), 1
        )
        out = cupy.empty((count, per_front), np.float64)
        for start in range(0, count, step):
            arrays = [
                None if array is None else cupy.ascontiguousarray(array[start : start + step])
                for array in (fronts.points, fronts.ref, queries, rows)
            ]
            self._run_chunk(plan, arrays, against, most_parts, out[start : start + step])
        return out

    def _run_chunk(
        self,
        plan: Plan,
        arrays: list[Array],
        against: int,
        most_parts: int,
        out: Array,
    ) -> None:
        points, ref, queries, rows = arrays
        cupy, kernels, (count, per_front) = self.cupy, self.kernels(plan), out.shape

        def spread(name: str, items: int, *arguments: Any) -> None:
            blocks = min(-(-items // plan.threads), 2 * self._blocks)
            kernels[name]((blocks,), (plan.threads,), arguments)

        shape = (np.int32(count), np.int32(plan.n), np.int32(plan.shift))
        tables = cupy.empty(count * plan.table_chunks, np.uint64)
        spread("rank_points", count * plan.n, points, ref, tables, *shape)
        spread("build_masks", tables.size, tables, *shape)

        results = cupy.full(out.size * most_parts, -1.0, np.float64)
        parts = cupy.asarray(np.array(plan.parts_by_size, np.int32))
        work = (
            tables,
            *shape,
            queries,
            rows,
            np.int32(per_front),
            np.int32(against),
            parts,
            np.int32(most_parts),
        )
        capacity = max(int(tuning.CUDA_POOL_ROUNDS * plan.threads * plan.p), 1) + 32 * (
            most_parts - 1
        )
        while True:
            pool_bytes = capacity * plan.row_bytes
            blocks = max(
                min(results.size, self._blocks, tuning.CUDA_WORKSPACE_BYTES // pool_bytes), 1
            )
            pools, overflowed = (
                cupy.empty(blocks * pool_bytes // 8, np.uint64),
                cupy.zeros(1, np.int32),
            )
            arguments = (*work, pools, np.int32(capacity), results, overflowed)
            kernels["walk"]((blocks,), (plan.threads,), arguments, shared_mem=plan.shared_bytes)
            if not int(overflowed[0]):  # the one synchronisation
                break
            capacity *= 4
        spread("sum_parts", out.size, results, np.int64(out.size), np.int32(most_parts), out)
