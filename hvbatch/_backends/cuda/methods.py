"""The launches of each method. A batch has at least one front and one row."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._core.batch import Batch
from ..._core.libraries import Array
from ..._lockstep.kinds import Cells, Expectation, Selection, TooManyCells
from .chunk import Chunk, for_each_chunk
from .handover import finish_selection
from .launcher import Launcher
from .plan import WALK_THREADS, Plan
from .selection import Selector
from .tables import with_steps

_RANKS = len(Cells)  # one more kind of cell, as in methods/cells.cu


class Methods:
    """Named as in Backend. The plan must be for the method that is called.

    `check` vets the kernels that only some data needs, before their first launch.
    """

    def __init__(
        self,
        launcher: Launcher,
        plan: Plan,
        may_use_cpu: bool = False,
        check: Callable[[Plan], None] = lambda plan: None,
    ) -> None:
        self._launcher, self._plan, self._may_use_cpu = launcher, plan, may_use_cpu
        self._check = check

    def volume(self, batch: Batch) -> Array:
        def work(chunk: Chunk, _: slice, out: Array) -> None:
            sums = chunk.empty(2 * chunk.count * self._plan.items)
            chunk.walk(sums)
            chunk.spread("gather", chunk.count, *chunk.parts, sums, out)

        return self._results(batch, (), np.float64, work)

    def improvement(self, batch: Batch, candidates: Array) -> Array:
        return self._results(batch, candidates.shape[1:2], np.float64, partial(_query, candidates))

    def faces(self, batch: Batch, candidates: Array) -> Array:
        return self._results(batch, candidates.shape[1:], np.float64, partial(_query, candidates))

    def expectation(self, batch: Batch, mean: Array, std: Array, wanted: Expectation) -> Array:
        """The walk stores a chunk's cells as ranks, and then each candidate sums over them."""
        plan, c = self._plan.of_cells(), mean.shape[1]
        table = 5 * plan.axes * (plan.n + 2)  # a Shortfall for each rank

        def work(chunk: Chunk, rows: slice, out: Array) -> None:
            starts, counts = (
                chunk.empty((chunk.count, plan.items), np.int64),
                chunk.empty(chunk.count, np.int64),
            )
            room = np.int64(_count_cells(chunk, _RANKS, wanted.cell_limit, starts, counts))
            ranks = chunk.empty((2, chunk.count * int(room) * plan.row_bytes // 8 + 1))
            chunk.walk(_RANKS, room, starts, counts, ranks[0], ranks[1])
            kernel = chunk.kernel("run", WALK_THREADS, method="expectation")
            teams = WALK_THREADS // 32
            blocks = chunk.blocks(kernel, chunk.count * c, 32, 8 * table)
            chunk.launch(
                kernel,
                blocks,
                *(ranks[0], ranks[1], room, counts),
                *with_steps(mean[rows], 3),
                *with_steps(std[rows], 3),
                *(np.int64(c), wanted.log, wanted.slopes, chunk.empty(blocks * teams * table), out),
                bookmarks=1,
            )

        tail = (c, wanted.width(plan.p))
        return Methods(self._launcher, plan)._results(batch, tail, np.float64, work)

    def contributions(self, batch: Batch) -> Array:
        return self._results(batch, (self._plan.n,), np.float64, _credit)

    def gradient(self, batch: Batch) -> Array:
        return self._results(batch, batch.points.shape[1:], np.float64, _credit)

    def cumulative(self, batch: Batch) -> Array:
        def work(chunk: Chunk, rows: slice, out: Array) -> None:
            _credit(chunk, rows, out)
            chunk.spread("accumulate", chunk.count, out)

        return self._results(batch, (self._plan.n,), np.float64, work)

    def gains_from(self, batch: Batch, first: int) -> Array:
        return self._results(batch, (self._plan.n,), np.float64, _credit)[:, first:].sum(axis=1)

    def nondominated(self, batch: Batch, keep_duplicates: bool) -> Array:
        def work(chunk: Chunk, _: slice, out: Array) -> None:
            chunk.spread("run", out.size, keep_duplicates, out, bookmarks=1)

        return self._results(batch, (self._plan.n,), np.bool_, work)

    def pareto_ranks(self, batch: Batch) -> Array:
        return self._results(batch, (self._plan.n,), np.int64, lambda c, _, out: _rank(c, out))

    def select(self, batch: Batch, sizes: Array, method: Selection) -> Array:
        return self._selected("select", batch, sizes, method)

    def select_by_rank(self, batch: Batch, k: int, method: Selection) -> Array:
        return self._selected("select_by_rank", batch, k, method)

    def _selected(self, name: str, batch: Batch, size: Array, method: Selection) -> Array:
        cupy, by_rank = self._launcher.cupy, name == "select_by_rank"
        sizes = cupy.full(len(batch.points), size, np.int64) if by_rank else size

        def work(chunk: Chunk, rows: slice, out: Array) -> None:
            def rescue(left: Array | None) -> bool:
                own = (size if by_rank else size[rows], method)
                return self._may_use_cpu and finish_selection(
                    cupy, name, chunk.batch, left, out, *own
                )

            ranks = _rank(chunk, chunk.empty(out.shape, np.int64)) if by_rank else None
            selector = Selector(chunk, sizes[rows], ranks, method is Selection.ADD, out)
            if digits := selector.run(rescue):
                self._check(replace(self._plan, settles_ties=True))
                selector.settle_ties(digits)

        return self._results(batch, (self._plan.n,), np.bool_, work, waits=False)

    def cells(self, batch: Batch, kind: Cells, limit: int) -> tuple[Array, Array]:
        empty, (count, _, p) = self._launcher.cupy.empty, batch.points.shape
        starts, counts = empty((count, self._plan.items), np.int64), empty(count, np.int64)
        width = 0

        def count_cells(chunk: Chunk, rows: slice) -> None:
            nonlocal width
            width = max(width, _count_cells(chunk, int(kind), limit, starts[rows], counts[rows]))

        def fill(chunk: Chunk, rows: slice) -> None:
            sides = (None if kind is Cells.BOUNDS else corners[0, rows], corners[-1, rows])
            chunk.walk(int(kind), np.int64(width), starts[rows], counts[rows], *sides)
            chunk.wait()

        whole = for_each_chunk(self._launcher, self._plan, batch, count_cells)
        corners = empty((1 if kind is Cells.BOUNDS else 2, count, width, p), np.float64)
        if width and whole:
            fill(whole, slice(None))
        elif width:
            for_each_chunk(self._launcher, self._plan, replace(batch, report=None), fill)
        return corners, counts

    def _results(
        self,
        batch: Batch,
        tail: tuple[int, ...],
        dtype: type,
        work: Callable[[Chunk, slice, Array], Any],
        waits: bool = True,
    ) -> Array:
        out = self._launcher.cupy.empty((batch.points.shape[0], *tail), dtype)

        def run(chunk: Chunk, rows: slice) -> None:
            work(chunk, rows, out[rows])
            if waits:
                chunk.wait()

        for_each_chunk(self._launcher, self._plan, batch, run)
        return out


def _query(candidates: Array, chunk: Chunk, rows: slice, out: Array) -> None:
    chunk.walk(*with_steps(candidates[rows], 3), out)


def _count_cells(chunk: Chunk, kind: int, limit: int, starts: Array, counts: Array) -> int:
    """Returns the most that any front has."""
    chunk.walk(kind, np.int64(limit), starts, None, None, None)
    chunk.spread("gather", chunk.count, *chunk.parts, starts, counts)
    if (most := chunk.wait().largest_size) > limit:
        raise TooManyCells
    return most


def _credit(chunk: Chunk, _: slice, out: Array) -> None:
    partials = (chunk.empty(2 * chunk.count * chunk.plan.sums), np.int64(chunk.plan.sums))
    chunk.walk(*partials)
    chunk.spread("gather", out.size, *chunk.parts, *partials, out)


def _rank(chunk: Chunk, out: Array) -> Array:
    words = chunk.count * -(-chunk.plan.n // 32)
    notes = chunk.launcher.cupy.zeros(1 + 16 * words, np.uint64)
    kernel = chunk.kernel("run", WALK_THREADS, method="pareto_rank")
    blocks = kernel.blocks_for(32 * words)
    chunk.launch(kernel, blocks, chunk.launcher.timeout, notes, out, bookmarks=1)
    return out
