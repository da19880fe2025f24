"""The launches of a greedy selection on one chunk."""

from collections.abc import Callable
from itertools import count
from typing import Any

import numpy as np

from ..._core.libraries import Array
from .. import tuning
from .chunk import Chunk
from .plan import GRID_CELLS, ROUND_THREADS
from .tables import with_steps

_STEP_BOOKMARKS = 13

# Is told the length of exact values that each front still needs, or None if the rounds drag on.
# Returns whether it has finished the chunk some other way.
Rescue = Callable[[Array | None], bool]


class Selector:
    def __init__(
        self, chunk: Chunk, sizes: Array, ranks: Array | None, adding: bool, out: Array
    ) -> None:
        self._chunk, self._plan = chunk, chunk.plan
        self._digits = chunk.empty(chunk.count, np.int32)
        self._choice = (*with_steps(sizes, 1), ranks, adding, self._digits, out)
        self._notes = self._prepared() if self._plan.is_spread else None

    def run(self, rescue: Rescue) -> int:
        """Selects in doubles. Returns the most digits that a front needs for its near-ties."""
        chunk, plan = self._chunk, self._plan
        if not plan.in_rounds:
            self._steps("select", "run", 2 * (plan.n + 2), np.float64)
            digits = chunk.wait().largest_size
        elif not plan.is_spread:
            self._rounds_by_block()
            digits = chunk.wait().largest_size
        else:
            digits = self._rounds_by_device(rescue)
        return 0 if digits and rescue(self._digits) else digits

    def settle_ties(self, digits: int) -> None:
        """Selects again, in long integers, from the fronts that `run` has left."""
        words = (self._plan.n + 2 + self._plan.lanes) * digits
        self._steps("select_exactly", "run_exactly", words, np.uint64, digits)
        self._chunk.wait()

    def _prepared(self) -> Array:
        chunk, plan = self._chunk, self._plan
        together = 32 // plan.lanes  # teams in a warp, which need notes with or without a front
        notes = chunk.empty(-(-chunk.count // together) * together * plan.note_words, np.uint64)
        kernel = chunk.kernel("admit", plan.threads(4), method="antichain")
        chunk.launch(kernel, kernel.blocks(chunk.count), *self._choice, notes)
        chunk.spread(
            "stamp", chunk.count * plan.n, *self._choice, notes, method="antichain", bookmarks=1
        )
        return notes

    def _steps(self, file: str, name: str, words: int, dtype: type, *arguments: Any) -> None:
        """`words` is the room for one front's values."""
        chunk, plan, together = self._chunk, self._plan, 32 // self._plan.lanes
        shared = plan.shared(together * 8 * (plan.note_words + plan.table_words))
        kernel = chunk.kernel(name, 32, shared, file, plan.lanes)
        blocks = chunk.blocks(kernel, chunk.count, plan.lanes, 8 * (plan.note_words + words))
        teams, notes = blocks * together, self._notes
        if notes is None:
            notes = chunk.empty(teams * plan.note_words, np.uint64)
        room = (notes, plan.is_spread, kernel.shared > 0, *chunk.pools(blocks * 32, plan.lanes))
        own = (*arguments, chunk.empty(teams * words, dtype))
        chunk.launch(kernel, blocks, *self._choice, *room, *own, bookmarks=_STEP_BOOKMARKS)

    def _rounds_by_block(self) -> None:
        chunk, plan, lanes = self._chunk, self._plan, self._plan.round_lanes
        words, shared = plan.note_words + plan.round_words, plan.shared_by_rounds
        threads = min(plan.threads(tuning.CUDA_POINTS_PER_ROUND_LANE), ROUND_THREADS)
        kernel = chunk.launcher.kernel(plan.of_rounds(), "run", threads, shared)
        extra = 0 if shared else 8 * words * lanes // threads
        blocks = chunk.blocks(kernel, chunk.count * threads // lanes, lanes, extra)
        rooms = None if shared else chunk.empty(blocks * words, np.uint64)
        pools = chunk.pools(blocks * threads, lanes)
        chunk.launch(kernel, blocks, *self._choice, rooms, *pools, bookmarks=1)

    def _rounds_by_device(self, rescue: Rescue) -> int:
        """Returns the most digits that a front still needs."""
        chunk, plan, lanes = self._chunk, self._plan, self._plan.round_lanes
        rooms = chunk.empty(chunk.count * plan.round_words, np.uint64)
        state = (self._notes, rooms, chunk.empty(chunk.count * GRID_CELLS, np.int32))
        threads = min(plan.threads(1), ROUND_THREADS)
        start, survey, queue, revalue, drop, finish = (
            chunk.launcher.kernel(plan.of_rounds(), name, threads)
            for name in ("start", "survey", "queue_stale", "revalue", "drop_local_minima", "finish")
        )

        def evenly(blocks: int) -> int:
            return max(blocks // chunk.count, 1) * chunk.count

        scanners = evenly(drop.blocks(chunk.count * -(-plan.n // threads)))
        walkers = evenly(chunk.blocks(revalue, chunk.count * plan.n, lanes))
        pools = chunk.pools(walkers * threads, lanes)
        chunk.launch(start, chunk.count, *state, *self._choice)
        chunk.launch(survey, evenly(survey.blocks(chunk.count * GRID_CELLS // threads)), *state)
        for turn in count(1):
            chunk.launch(queue, scanners, *state, turn)
            chunk.launch(revalue, walkers, *state, turn, chunk.launcher.cycles, *pools)
            chunk.launch(drop, scanners, *state, turn)
            if turn % tuning.CUDA_ROUNDS_PER_WAIT:
                continue
            chunk.launch(finish, chunk.count, *state, turn, *self._choice)
            if not (status := chunk.wait()).needs_rounds:
                return status.largest_size
            if chunk.batch.report:
                chunk.batch.report(0)
            if turn >= tuning.CUDA_ROUNDS_MAX and rescue(None):
                break
        return 0
