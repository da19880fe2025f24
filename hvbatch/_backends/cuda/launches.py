"""A run of launches up to a wait. kernels/cuda/support/pace.cuh explains their pauses."""

from typing import Any, NamedTuple

import numpy as np

from ..._core.batch import Batch
from ..._core.libraries import Array
from .launcher import Kernel, Launcher

_WHOLE = 2**40  # the unit of `share_left`


class PoolOverflow(Exception):
    pass


class Status(NamedTuple):
    """As in kernels/cuda/support/tables.cuh."""

    is_suspect: int
    has_overflowed: int
    largest_size: int
    paused_turn: int
    share_left: int
    needs_rounds: int
    has_timed_out: int


class _Launch(NamedTuple):
    kernel: Kernel
    blocks: int
    bookmarks: Array | None
    arguments: tuple[Any, ...]


class Launches:
    """`fronts` are the arguments that all kernels start with, up to the status."""

    def __init__(self, launcher: Launcher, *fronts: Any) -> None:
        self._launcher, self._fronts = launcher, fronts
        self._pending: list[_Launch] = []
        self._status: Array | None = None

    def add(self, kernel: Kernel, blocks: int, *arguments: Any, bookmarks: int = 0) -> None:
        """A kernel that can pause takes `bookmarks` words for each thread."""
        size = bookmarks * blocks * kernel.threads
        room = self._launcher.cupy.empty(size, np.uint64) if size else None
        self._pending.append(_Launch(kernel, blocks, room, arguments))
        self._start(len(self._pending), resumes=False)

    def wait(self, batch: Batch) -> Status:
        """Sees the launches to their end, reports at each pause, and raises what they found."""
        largest = 0
        while True:
            assert self._status is not None
            status = Status(*self._status.get().tolist())
            if status.has_timed_out:
                raise RuntimeError(
                    f"the Pareto ranks on GPU {self._launcher.index} timed out: a warp waited too "
                    'long for another; backend="native" or "array" avoids that kernel'
                )
            if status.is_suspect:
                batch.loaded()  # which says what is wrong, if anything is
            if status.has_overflowed:
                raise PoolOverflow
            largest = max(largest, status.largest_size)
            if status.paused_turn or status.needs_rounds:
                self._status = None
            if not status.paused_turn:
                self._pending.clear()
                return status._replace(largest_size=largest)
            if batch.report:
                batch.report(max(1 - status.share_left / _WHOLE, 0) * len(batch.points))
            for turn in range(status.paused_turn, len(self._pending) + 1):
                self._start(turn, resumes=turn == status.paused_turn)

    def _start(self, turn: int, resumes: bool) -> None:
        if self._status is None:
            self._status = self._launcher.cupy.zeros(len(Status._fields), np.uint64)
        kernel, blocks, bookmarks, own = self._pending[turn - 1]
        pace = () if bookmarks is None else (bookmarks, self._launcher.cycles, resumes)
        kernel.launch(blocks, *self._fronts, self._status, turn, *pace, *own)
