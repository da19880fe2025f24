"""Some fronts of a batch as tables on the device, and the launches that work on them."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ..._core.batch import Batch
from ..._core.libraries import Array
from .. import tuning
from .launcher import Kernel, Launcher, is_out_of_memory
from .launches import Launches, PoolOverflow, Status
from .plan import WALK_THREADS, Plan, Specialisation
from .tables import build_tables


class Chunk:
    """`growth` multiplies the room of pools."""

    def __init__(
        self, launcher: Launcher, plan: Plan, batch: Batch, workspace: int, growth: int
    ) -> None:
        self.launcher, self.plan, self.batch = launcher, plan, batch
        self.count, self._workspace, self._growth = batch.points.shape[0], workspace, growth
        tables = self.empty(self.count * plan.table_words, np.uint64)
        self._launches = Launches(launcher, tables, self.count, plan.n, plan.shift)
        self.launch = self._launches.add
        build_tables(launcher, self._launches, plan, batch)

    def empty(self, shape: int | tuple[int, ...], dtype: type = np.float64) -> Array:
        return self.launcher.cupy.empty(shape, dtype)

    def kernel(
        self, name: str, threads: int, shared: int = 0, method: str | None = None, lanes: int = 32
    ) -> Kernel:
        """Of the plan's method, or of another with its own `lanes`."""
        plan = self.plan
        other = method and Specialisation(method, plan.axes, plan.rank_bytes, plan.words, lanes)
        return self.launcher.kernel(other or plan.specialisation, name, threads, shared)

    def spread(
        self, name: str, items: int, *arguments: Any, method: str | None = None, bookmarks: int = 0
    ) -> None:
        """Runs a kernel that has a thread per item."""
        kernel = self.kernel(name, tuning.CUDA_SPREAD_THREADS, method=method)
        self.launch(kernel, kernel.blocks_for(items), *arguments, bookmarks=bookmarks)

    def walk(self, *arguments: Any) -> None:
        kernel, blocks, pools = self._walker
        marks = 7 + 2 * self.plan.axes
        self.launch(kernel, blocks, *self.parts, *pools, *arguments, bookmarks=marks)

    @cached_property
    def parts(self) -> tuple[Array | None, int]:
        sizes = np.array(self.plan.parts_by_size, np.int32)
        return self.launcher.cupy.asarray(sizes) if sizes.max() > 1 else None, self.plan.items

    @cached_property
    def _walker(self) -> tuple[Kernel, int, tuple[Array, int]]:
        kernel, plan = self.kernel("run", WALK_THREADS), self.plan
        teams = self.count * plan.items
        if plan.items * plan.lanes <= WALK_THREADS:
            warps = tuning.CUDA_WARPS_WITH_OWN_TABLES * self.launcher.multiprocessors
            teams = min(teams, warps * 32 // plan.lanes)
        blocks = self.blocks(kernel, teams, plan.lanes)
        return kernel, blocks, self.pools(blocks * WALK_THREADS, plan.lanes)

    def blocks(self, kernel: Kernel, teams: int, lanes: int, extra: int = 0) -> int:
        """For teams that each need a pool and `extra` bytes, as far as the workspace has room."""
        size = self._capacity(lanes) * self.plan.row_bytes + extra
        return kernel.blocks_for(min(teams, self._workspace // size) * lanes)

    def pools(self, threads: int, lanes: int) -> tuple[Array, int]:
        size = threads // lanes * self._capacity(lanes) * self.plan.row_bytes
        return self.empty(-(-size // 8), np.uint64), self._capacity(lanes)

    def _capacity(self, lanes: int) -> int:
        rows = int(tuning.CUDA_POOL_ROUNDS * max(lanes, 4) * self.plan.axes)
        return self._growth << (rows - 1).bit_length()

    def wait(self) -> Status:
        return self._launches.wait(self.batch)


def for_each_chunk(
    launcher: Launcher, plan: Plan, batch: Batch, work: Callable[[Chunk, slice], None]
) -> Chunk | None:
    """Repeats a chunk with larger pools if one overflows, and with less room if memory runs out.

    Returns the chunk if the batch was only one.
    """
    workspace, growth = tuning.CUDA_WORKSPACE_BYTES, 1
    start, count = 0, batch.points.shape[0]
    while start < count:
        rows = slice(start, min(start + max(workspace // plan.bytes_per_front, 1), count))
        part = batch.part(start, rows.stop)
        part.report = batch.report_from(start)
        try:
            chunk = Chunk(launcher, plan, part, workspace, growth)
            work(chunk, rows)
            start = rows.stop
        except PoolOverflow:
            growth *= 4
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
