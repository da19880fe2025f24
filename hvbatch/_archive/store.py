"""The points of a batch of archives, and what derives from them, on one backend.

A store never changes: each update returns a new one, which the archive takes in one assignment. So
an error or Ctrl-C at any moment leaves the old state or the new. Only the bounds are too large to
copy. An update takes them away from the old store first, which can rebuild them from its points.
"""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from .._arguments.arrays import holds_objects
from .._arguments.labels import Labels
from .._arguments.request import Request
from .._arguments.shapes import Shape
from .._backends.base import Backend
from .._backends.choice import choose
from .._core.batch import BadRow, Batch
from .._core.libraries import Array, Home, namespace, reshaped
from .._core.progress import Pace
from .._lockstep import portable as port
from .._lockstep.eager.arithmetic import Totals
from .._lockstep.kinds import TooManyCells
from .._routes.call import Call, open_call

_FEWEST_TO_PRUNE = 256
_NAME = "an Archive"

# Blocks of rows as (earlier blocks, latest block), so that stores share them and appending is O(1).
History: TypeAlias = "tuple[History, Array] | None"
_Bounds: TypeAlias = list[Callable[[Batch], Array]]  # at most one
_Update: TypeAlias = tuple[Array, _Bounds, History, Totals | None]  # the (B,) gains first


class Settings(NamedTuple):
    ref: np.ndarray
    batch_shape: Shape
    maximize: bool | list[bool]
    backend: str
    workers: int | None


class Store(NamedTuple):
    settings: Settings
    home: Home
    backend: Backend
    labels: Labels | None
    p: int | None  # with a scalar ref, the first points may be what tells it
    bounds: _Bounds  # empty until they are built, and once they are taken
    history: History = None  # (B, m, p) in the user's signs, masked rows at ref
    rows: int = 0  # in the history
    rows_when_pruned: int = 0
    total: Totals | None = None  # (B,), if known
    blank: Batch | None = None  # the checked settings, without points
    is_crowded: bool = False  # with too many bounds to be worth keeping

    def copy(self) -> "Store":
        return self._replace(bounds=[])

    def moved_to(self, home: Home) -> "Store":
        """A store that answers in `home`."""
        if home is self.home or home == self.home:
            return self
        backend = choose(self.settings.backend, home)
        moved = self._replace(home=home, backend=backend, blank=None)
        if backend is self.backend:
            return moved
        with self.backend.scope():
            total = self.total and self.total.value()
            rows = self.history and _joined(self.history)
        with backend.scope():
            return moved._replace(
                bounds=[],
                history=None if rows is None else (None, backend.adopt(rows)),
                total=None if total is None else Totals(backend.adopt(total)),
            )

    def open(self, points: Array = None, **others: Array) -> AbstractContextManager[Call]:
        """A call on the given points, or on those stored."""
        arrays = {"fronts": self.stored() if points is None else points, **others}
        settings = (self.settings.maximize, self.backend, self.settings.workers, False)
        request = Request({**arrays, "ref": self.settings.ref}, *settings, {})
        return open_call(_NAME, request, home=self.home)

    def stored(self, p: int = 1) -> Array:
        """All rows, as (*batch_shape, m, p)."""
        shape = (*self.settings.batch_shape, self.rows, self.p or p)
        if not self.history:
            return np.empty(shape)
        with self.backend.scope():
            return reshaped(_joined(self.history), shape)

    def plus(
        self, points: Array, mask: Array | None, labels: Labels | None
    ) -> tuple["Store", Array]:
        """The store with these points too, and each archive's gain."""
        with np.errstate(all="ignore"), self.backend.scope():
            batch = self._batch_of(points, mask)
            rows = batch.floats()
            if batch.mask is not None:
                absent = batch.minimised(batch.ref)[:, None, :]
                rows = batch.xp.where(batch.mask[:, :, None], rows, absent)
            is_due = self.rows > max(2 * self.rows_when_pruned, _FEWEST_TO_PRUNE)
            old = self.pruned()[0] if is_due else self
            gains, bounds, history, total = old._update(batch, rows)
            new = Store(
                settings=self.settings,
                home=self.home,
                backend=self.backend,
                labels=labels,
                p=rows.shape[2],
                bounds=bounds,
                history=history,
                rows=old.rows + rows.shape[1],
                rows_when_pruned=old.rows_when_pruned,
                total=total,
                blank=self.blank or replace(batch, points=None, mask=None),
                is_crowded=self.backend.keeps_bounds and not bounds,
            )
            return new, self._at_home(gains)

    def hypervolume(self) -> Array:
        if self.total is None:
            with self.open() as call:
                return call.result(call.backend.volume(call.batch))
        with np.errstate(all="ignore"), self.backend.scope():
            return self._at_home(self.total.value())

    def pruned(self) -> tuple["Store", Array]:
        """The store without dominated rows, and how many each front keeps."""
        with self.open() as call:
            batch, xp = call.batch, call.batch.xp
            fronts = batch.loaded()
            kept = call.backend.nondominated(batch, False) & fronts.counts
            count = xp.sum(xp.astype(kept, xp.int64), axis=1)
            if not (self.rows and count.shape[0]):
                return self, count
            order = xp.argsort(xp.astype(~kept, xp.int8), axis=1, stable=True)
            points = port.along_rows(fronts.only(kept).points, order[:, : int(xp.max(count))])
            history, rows = (None, batch.minimised(points)), points.shape[1]
            return self._replace(history=history, rows=rows, rows_when_pruned=rows), count

    def _at_home(self, flat: Array) -> Array:
        return self.home.receive(reshaped(flat, self.settings.batch_shape))

    def _batch_of(self, points: Array, mask: Array | None) -> Batch:
        """Reuses the checked settings if it can: checking them costs more than most updates."""
        blank = self.blank
        if blank is None or mask is not None or holds_objects(points):
            with self.open(points, **({} if mask is None else {"mask": mask})) as call:
                return call.batch
        rows = self.backend.adopt(points)
        rows = reshaped(rows, (math.prod(blank.shape), *points.shape[-2:]))
        pace = Pace(rows.shape[0], _NAME) if rows.shape[1] > 1 or self.is_crowded else None
        return Batch(rows, blank.ref, blank.sign, None, blank.shape, blank.workers, pace)

    def _update(self, batch: Batch, rows: Array) -> _Update:
        if self.backend.keeps_bounds and not self.is_crowded:
            try:
                return self._update_bounds(batch, rows)
            except TooManyCells:
                pass
        return self._walk_again(batch, rows)

    def _update_bounds(self, batch: Batch, rows: Array) -> _Update:
        total = self.total
        if self.bounds:
            bounds = self.bounds.pop()
        else:
            bounds = self.backend.archives(math.prod(self.settings.batch_shape))
            if self.history:
                with self.open() as call:
                    volumes = bounds(call.batch)
                total = total or Totals(volumes)
        gains, rows = bounds(batch), batch.xp.asarray(rows, copy=True)
        total = total.plus(gains) if total else Totals(gains + 0)
        return gains, [bounds], (self.history, rows), total

    def _walk_again(self, batch: Batch, rows: Array) -> _Update:
        rows = _joined((self.history, rows))
        try:
            gains = self.backend.gains_from(replace(batch, points=rows, mask=None), self.rows)
        except BadRow as error:
            raise BadRow(error.cause, error.front, error.row - self.rows, error.shape) from None
        if not self.backend.keeps_bounds:
            return gains, [], (None, rows), None
        total = self.total.plus(gains) if self.total else None if self.rows else Totals(gains + 0)
        return gains, [], (None, rows), total


def _joined(history: History) -> Array:
    """A new array of all rows."""
    blocks = []
    while history:
        history, block = history
        blocks.append(block)
    return namespace(blocks[0]).concat(blocks[::-1], axis=1)
