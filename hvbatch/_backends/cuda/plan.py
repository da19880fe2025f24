"""How a CUDA method is specialised and laid out for a shape. Nothing here touches a device."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._lockstep.tuning import expected_bounds
from .. import tuning

MAX_OBJECTIVES, MAX_POINTS = 16, 2**20
WALK_THREADS, ROUND_THREADS, MOST_THREADS = 64, 256, 512  # as in kernels/cuda
GRID_CELLS = 1 << 14  # the most that greedy/earliest.cuh has
# The walks that a front may share among teams, and their size in plain walks.
_WALKS = {"volume": 1, "gradient": 1, "cells": 1, "history": 1, "contributions": 4}


class Crew(NamedTuple):
    """The `lanes` threads that share one small front. `width` sort an axis, with `keys` each."""

    width: int
    keys: int
    lanes: int

    @staticmethod
    def of(n: int, axes: int) -> "Crew | None":
        if n > tuning.CUDA_SMALL_TABLES_MAX:
            return None
        slots = max(1 << (n - 1).bit_length(), 16)
        width = min(slots // 4, 32)
        return Crew(width, slots // width, width * (4 if axes > 4 else 2 if slots > 128 else 1))


class Specialisation(NamedTuple):
    """What is compiled: a file of kernels/cuda/methods, and the macros that it needs."""

    method: str
    axes: int
    rank_bytes: int
    words: int
    lanes: int = 32
    crew: Crew | None = None
    in_shared_memory: bool = False

    @property
    def options(self) -> tuple[str, ...]:
        macros = {"P": self.axes, "RANK": f"uint{8 * self.rank_bytes}"}
        macros |= {"LANES": self.lanes, "WORDS": self.words}
        macros |= {"IN_SHARED_MEMORY": int(self.in_shared_memory)}
        macros |= dict(zip(("WIDTH", "KEYS", "CREW"), self.crew or (), strict=False))
        return tuple(f"-D{name}={value}" for name, value in macros.items())


@dataclass(frozen=True)
class Plan:
    method: str
    n: int
    p: int
    rank_bytes: int
    lanes: int  # in a team
    crew: Crew | None  # if the front is small
    queries: int = 0  # per front
    # Of a selection:
    in_rounds: bool = False
    is_spread: bool = False  # whether many blocks work on one front
    by_rank: bool = False
    settles_ties: bool = False  # so that a check reaches the kernel with long integers
    as_if_large: bool = False  # so that a small check reaches the code for large fronts
    stored_bytes: int = 0  # per front, beside its tables and sums

    @staticmethod
    def of(method: str, n: int, p: int, queries: int = 0) -> "Plan":
        """`method` is a file of kernels/cuda/methods, but "add" or "drop" for a selection."""
        in_rounds = method == "drop" and tuning.suits_rounds(n, p)
        method = "select" if method in ("add", "drop") else method
        axes, lanes = _axes(method, p), 32
        if method in ("improvement", "faces"):
            lanes = tuning.CUDA_QUERY_LANES.get(axes, 32)
        elif method in _WALKS:
            lanes = tuning.CUDA_WALK_LANES.get(axes, 32)
        elif method == "select" and n <= tuning.CUDA_SMALL_SELECTION:
            lanes = tuning.CUDA_STEP_LANES.get(axes, 32)
        rank_bytes = 2 if n <= tuning.CUDA_NARROW_MAX else 4
        is_spread = method == "select" and n > tuning.CUDA_ONE_BLOCK_MAX
        crew = Crew.of(n, axes)
        return Plan(method, n, p, rank_bytes, lanes, crew, queries, in_rounds, is_spread)

    def of_cells(self) -> "Plan":
        """For storing the cells of the same fronts, as two rows of ranks each."""
        stored = 2 * self.row_bytes * int(expected_bounds(self.n, self.p))
        lanes = Plan.of("cells", self.n, self.p).lanes
        return replace(self, method="cells", lanes=lanes, queries=0, stored_bytes=stored)

    @property
    def axes(self) -> int:
        return _axes(self.method, self.p)

    @property
    def specialisation(self) -> Specialisation:
        crew = self.crew if self.method == "small_volume" else None
        return Specialisation(self.method, self.axes, self.rank_bytes, self.words, self.lanes, crew)

    def of_rounds(self) -> Specialisation:
        """The code that drops in rounds."""
        return self.specialisation._replace(
            method="drop_phases" if self.is_spread else "drop",
            lanes=self.round_lanes,
            in_shared_memory=self.shared_by_rounds > 0,
        )

    @property
    def kernels_key(self) -> tuple[object, ...]:
        """Equal for plans that launch the same compiled kernels."""
        rounds = self.in_rounds and self.of_rounds()
        choices = (rounds, self.is_spread, self.by_rank, self.settles_ties)
        return self.specialisation, self.crew, choices

    @property
    def rank_type(self) -> np.dtype:
        return np.dtype(f"u{self.rank_bytes}")

    @property
    def run_length(self) -> int:
        """The rows that a block sorts."""
        if self.as_if_large:
            return 4
        return self.n if self.n <= tuning.CUDA_ONE_BLOCK_MAX else tuning.CUDA_RUN_LENGTH

    @property
    def round_lanes(self) -> int:
        return tuning.CUDA_ROUND_LANES[self.is_spread].get(self.p, 32)

    @property
    def shift(self) -> int:
        if self.crew:
            return 0
        if self.n <= tuning.CUDA_EXACT_MASK_MAX:
            return 3 if self.as_if_large else 0
        return (self.n // tuning.CUDA_COARSE_ROWS).bit_length()

    @property
    def words(self) -> int:
        """Of a mask that one load takes, or 0. The rounds count them in pairs."""
        if not self.crew or self.n > 128:
            return 0
        return 4 if self.n > 64 else 2 if self.n > 32 or self.in_rounds else 1

    @property
    def mask_words(self) -> int:
        return self.words or -(-self.n // 128) * 4

    @property
    def mask_rows(self) -> int:
        return (self.n >> self.shift) + 2

    @property
    def row_bytes(self) -> int:
        size = self.axes * self.rank_bytes
        return 4 if size <= 4 else -(-size // 8) * 8

    @property
    def table_words(self) -> int:
        """Eight-byte units in one front's tables, as Tables::size counts them."""
        per_rank = 8 * self.axes + self.row_bytes + (self.axes + 1) * self.rank_bytes
        masks = -(-(self.axes - 1) * self.mask_rows * self.mask_words // 2)
        return (masks + -(-((self.n + 2) * per_rank + 4) // 8) + 1) // 2 * 2

    @property
    def note_words(self) -> int:
        """Likewise for Notes::size."""
        return (self.mask_words + self.n + 7) // 4 * 2

    @property
    def round_words(self) -> int:
        """Likewise for Rounds::size."""
        return (self.n + 2) * (self.mask_words // 2 + 2) + 4

    def shared(self, size: int) -> int:
        """The bytes, if they fit in shared memory; otherwise 0."""
        return size if size <= tuning.CUDA_SHARED_MAX and not self.as_if_large else 0

    @property
    def shared_by_rounds(self) -> int:
        """The shared memory in which a block drops from a front, or 0."""
        if not self.in_rounds or self.is_spread or self.shift:
            return 0
        return self.shared(8 * (self.table_words + self.note_words + self.round_words))

    def threads(self, points_each: int) -> int:
        """For a block that works on one front."""
        if self.as_if_large:
            return 64
        return min(-(-self.n // (32 * points_each)) * 32, MOST_THREADS)

    @property
    def _sums_per_rank(self) -> int:
        return {"gradient": self.axes, "history": 1, "contributions": 1}.get(self.method, 0)

    @cached_property
    def parts_by_size(self) -> list[int]:
        """The teams that share a front, by the bit length of its number of points."""
        return [self._parts(1 << bits) for bits in range(self.n.bit_length() + 1)]

    def _parts(self, size: int) -> int:
        if self.method not in _WALKS:
            return 1
        bounds = _WALKS[self.method] * expected_bounds(size * 3 // 4, self.axes)
        wanted = 2 if self.as_if_large else int(bounds / self.lanes / tuning.CUDA_ROUNDS_PER_PART)
        affordable = tuning.CUDA_SUMS_MAX // (size * self._sums_per_rank or 1)
        return 1 << max(min(wanted, affordable, tuning.CUDA_PARTS_MAX), 1).bit_length() - 1

    @property
    def items(self) -> int:
        """Per front: its queries, or the most parts that it may have."""
        return self.queries or max(self.parts_by_size)

    @property
    def sums(self) -> int:
        """How many the parts of a front keep between them."""
        ranks = (parts * min(1 << k, self.n + 1) for k, parts in enumerate(self.parts_by_size))
        return self._sums_per_rank * max(ranks) or max(self.parts_by_size)

    @property
    def bytes_per_front(self) -> int:
        sorting = 0 if self.crew else 3 * self.axes * self.n
        rounds = self.round_words + GRID_CELLS // 2 if self.in_rounds and self.is_spread else 0
        words = self.table_words + 2 * (self.sums + self.n) + sorting + rounds
        return 8 * words + self.stored_bytes


def _axes(method: str, p: int) -> int:
    return p + (method == "history")  # which sweeps the order of the rows
