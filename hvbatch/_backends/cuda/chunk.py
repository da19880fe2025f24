"""Some fronts of a batch as tables on the device, and the launches that work on them."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ..._core.batch import Batch
from ..._core.libraries import Array
from .. import tuning
from .launcher import Launcher, is_out_of_memory
from .plan import WALK_THREADS, Plan, Specialisation

_FORMATS = tuple(map(np.dtype, ("float64", "float32", "int64")))  # as in methods/tables.cu


class _PoolOverflow(Exception):
    pass


class Chunk:
    def __init__(
        self, launcher: Launcher, plan: Plan, batch: Batch, workspace: int, capacity: int
    ) -> None:
        self.launcher, self.plan, self.batch = launcher, plan, batch
        self.count, self._workspace, self._capacity = batch.points.shape[0], workspace, capacity
        self._status = launcher.cupy.zeros(3, np.uint64)
        tables = self.empty(self.count * plan.table_words, np.uint64)
        self._fronts = (tables, self.count, plan.n, plan.shift, self._status)
        self._build_tables()

    def empty(self, shape: int | tuple[int, ...], dtype: type = np.float64) -> Array:
        return self.launcher.cupy.empty(shape, dtype)

    def launch(
        self,
        name: str,
        blocks: int,
        threads: int,
        *arguments: Any,
        shared: int = 0,
        method: str | None = None,
    ) -> None:
        """Runs a kernel of the plan's method, or of another. Plain integers go as 32 bits."""
        plan = self.plan
        code = Specialisation(method, plan.axes, plan.rank_bytes) if method else plan.specialisation
        values = [np.int32(x) if isinstance(x, int) else x for x in (*self._fronts, *arguments)]
        self.launcher.kernel(code, name)((blocks,), (threads,), tuple(values), shared_mem=shared)

    def spread(self, name: str, items: int, *arguments: Any, method: str | None = None) -> None:
        """Runs a kernel that has a thread per item."""
        threads = tuning.CUDA_SPREAD_THREADS
        blocks = self.launcher.blocks(-(-items // threads), threads)
        self.launch(name, blocks, threads, *arguments, method=method)

    def walk(self, *arguments: Any) -> None:
        blocks, pools = self._walk_pools
        self.launch("run", blocks, WALK_THREADS, *self.parts, *pools, *arguments)

    @cached_property
    def parts(self) -> tuple[Array | None, int]:
        sizes = np.array(self.plan.parts_by_size, np.int32)
        return self.launcher.cupy.asarray(sizes) if sizes.max() > 1 else None, self.plan.items

    @cached_property
    def _walk_pools(self) -> tuple[int, tuple[Array, int]]:
        return self.pools(self.count * self.plan.items, WALK_THREADS)

    def pools(self, items: int, threads: int, extra: int = 0) -> tuple[int, tuple[Array, int]]:
        """The blocks to launch, and their teams' pools. Each team may need `extra` bytes too."""
        teams = threads // self.plan.lanes
        size = teams * self._capacity * self.plan.row_bytes
        blocks = self.blocks(-(-items // teams), threads, size + teams * extra)
        return blocks, (self.empty(blocks * size // 8, np.uint64), self._capacity)

    def blocks(self, wanted: int, threads: int, bytes_each: int) -> int:
        return self.launcher.blocks(min(wanted, self._workspace // bytes_each), threads)

    def wait(self) -> int:
        """Waits for the launches so far, and returns the largest size that they reported."""
        is_suspect, has_overflowed, size = self._status.get().tolist()
        if is_suspect:
            self.batch.loaded()  # which says what is wrong, if anything is
        if has_overflowed:
            raise _PoolOverflow
        return size

    def _build_tables(self) -> None:
        plan, batch = self.plan, self.batch
        points = batch.points if batch.points.dtype in _FORMATS else batch.floats()
        threads, shared = plan.threads(4), plan.shared(plan.n * (8 + plan.rank_bytes))
        self.launch(
            "sort_axes",
            self.launcher.blocks(self.count * plan.axes, threads),
            threads,
            *with_steps(points, 3),
            *with_steps(batch.ref, 2),
            *with_steps(batch.mask, 2),
            batch.sign,
            _FORMATS.index(points.dtype),
            plan.p,
            plan.method == "select",  # it may have to keep points outside the reference
            shared > 0,
            shared=shared,
            method="tables",
        )
        self.spread("build_tables", self.count * plan.axes * (plan.n + 2), method="tables")


def with_steps(array: Array | None, ndim: int) -> tuple[Any, ...]:
    """An array and its strides in elements, so that no view or broadcast needs a copy."""
    if array is None:
        return None, *[np.int64(0)] * ndim
    if any(stride % array.itemsize for stride in array.strides):
        array = array.copy()
    return array, *(np.int64(stride // array.itemsize) for stride in array.strides)


def for_each_chunk(
    launcher: Launcher, plan: Plan, batch: Batch, work: Callable[[Chunk, slice], None]
) -> Chunk | None:
    """Repeats a chunk with larger pools if one overflows, and with less room if memory runs out.

    Returns the chunk if the batch was only one.
    """
    workspace, capacity = tuning.CUDA_WORKSPACE_BYTES, plan.pool_capacity
    start, count = 0, batch.points.shape[0]
    while start < count:
        rows = slice(start, min(start + max(workspace // plan.bytes_per_front, 1), count))
        try:
            chunk = Chunk(launcher, plan, batch.part(start, rows.stop), workspace, capacity)
            work(chunk, rows)
            start = rows.stop
        except _PoolOverflow:
            capacity *= 4
        except Exception as error:
            if not is_out_of_memory(error) or workspace <= tuning.CUDA_WORKSPACE_LEAST:
                raise
            workspace //= 4
        if batch.report:
            batch.report(start)
        if start == count and rows.start == 0:
            return chunk
        chunk = None  # type: ignore[assignment]  # its memory serves the next
    return None
