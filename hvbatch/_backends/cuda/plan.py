"""How a CUDA method is specialised and laid out for a shape. Nothing here touches a device."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from .. import tuning

MAX_OBJECTIVES, MAX_POINTS = 16, 2**20
WALK_THREADS, MOST_THREADS = 64, 512  # as in kernels/cuda
# The walks that a front may share among teams, and their size in plain walks.
_WALKS = {"volume": 1, "gradient": 1, "cells": 1, "history": 1, "contributions": 4}


class Specialisation(NamedTuple):
    """What is compiled: a file of kernels/cuda/methods, and the macros that it needs."""

    method: str
    axes: int
    rank_bytes: int
    lanes: int = 32

    @property
    def options(self) -> tuple[str, ...]:
        rank = "uint16" if self.rank_bytes == 2 else "uint32"
        return f"-DP={self.axes}", f"-DRANK={rank}", f"-DLANES={self.lanes}"


@dataclass(frozen=True)
class Plan:
    method: str
    n: int
    p: int
    rank_bytes: int
    lanes: int  # in a team
    queries: int = 0  # per front
    as_if_large: bool = False  # so that a small check reaches the code for large fronts
    stored_bytes: int = 0  # per front, beside its tables and sums

    @staticmethod
    def of(method: str, n: int, p: int, queries: int = 0) -> "Plan":
        axes, lanes = _axes(method, p), 32
        if method in ("improvement", "faces"):
            lanes = tuning.CUDA_QUERY_LANES.get(axes, 32)
        elif method in _WALKS or (method == "select" and n <= tuning.CUDA_SMALL_SELECTION):
            lanes = tuning.CUDA_WALK_LANES.get(axes, 32)
        return Plan(method, n, p, 2 if n <= tuning.CUDA_NARROW_MAX else 4, lanes, queries)

    def of_cells(self) -> "Plan":
        """For storing the cells of the same fronts, as two rows of ranks each."""
        stored = 2 * self.row_bytes * int(tuning.expected_bounds(self.n, self.p))
        lanes = Plan.of("cells", self.n, self.p).lanes
        return replace(self, method="cells", lanes=lanes, queries=0, stored_bytes=stored)

    @property
    def axes(self) -> int:
        return _axes(self.method, self.p)

    @property
    def specialisation(self) -> Specialisation:
        return Specialisation(self.method, self.axes, self.rank_bytes, self.lanes)

    @property
    def shift(self) -> int:
        if self.n <= tuning.CUDA_EXACT_MASK_MAX:
            return 3 if self.as_if_large else 0
        return (self.n // tuning.CUDA_COARSE_ROWS).bit_length()

    @property
    def mask_words(self) -> int:
        return -(-self.n // 32)

    @property
    def row_bytes(self) -> int:
        return -(-self.axes * self.rank_bytes // 8) * 8

    @property
    def table_words(self) -> int:
        """Eight-byte units in one front's tables, as Tables::size counts them."""
        per_rank = self.axes * (8 + 2 * self.rank_bytes) + self.row_bytes
        masks = (self.axes - 1) * ((self.n >> self.shift) + 2) * self.mask_words * 4
        return -(-((self.n + 2) * per_rank + masks + 4) // 8)

    def shared(self, size: int) -> int:
        """The bytes, if they fit in shared memory; otherwise 0."""
        return size if size <= tuning.CUDA_SHARED_MAX and not self.as_if_large else 0

    def threads(self, points_each: int) -> int:
        """For a block that works on one front."""
        if self.as_if_large:
            return 64
        return min(-(-self.n // (32 * points_each)) * 32, MOST_THREADS)

    @property
    def pool_capacity(self) -> int:
        return 1 << (int(tuning.CUDA_POOL_ROUNDS * max(self.lanes, 4) * self.axes) - 1).bit_length()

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
        bounds = _WALKS[self.method] * tuning.expected_bounds(size * 3 // 4, self.axes)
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
        return 8 * (self.table_words + 2 * self.sums + self.n) + self.stored_bytes


def _axes(method: str, p: int) -> int:
    return p + (method == "history")  # which sweeps the order of the rows
