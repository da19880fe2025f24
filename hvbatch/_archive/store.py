"""The points of a batch of archives, and what derives from them, on one backend."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from .._arguments.arrays import holds_objects
from .._arguments.request import Request
from .._arguments.shapes import Shape
from .._backends.array import portable as port
from .._backends.array.arithmetic import Totals
from .._backends.base import Backend
from .._backends.choice import choose
from .._core.batch import BadRow, Batch
from .._core.libraries import Array, Home, namespace, reshaped
from .._routes.call import Call, open_call

_FEWEST_TO_PRUNE = 256


class Settings(NamedTuple):
    ref: np.ndarray
    batch_shape: Shape
    maximize: bool | list[bool]
    backend: str
    workers: int | None


@dataclass
class Store:
    settings: Settings
    home: Home
    backend: Backend
    p: int | None  # with a scalar ref, the first points may be what tells it
    history: list[Array] = field(default_factory=list)  # (B, m, p) user's signs, masked rows at ref
    rows: int = 0  # in the history
    rows_when_pruned: int = 0
    # These can be made again from the above.
    total: Totals | None = None  # (B,)
    bounds: Callable[[Batch], Array] | None = None
    blank: Batch | None = None  # the checked settings, without points

    def copy(self) -> "Store":
        return replace(self, history=list(self.history), bounds=None)  # arrays are never written to

    def moved_to(self, home: Home) -> "Store":
        """A store that answers in `home`. This one stays as it is, but for its bounds."""
        if home is self.home or home == self.home:
            return self
        backend = choose(self.settings.backend, home, None)
        moved = replace(self.copy(), home=home, backend=backend, blank=None)
        if backend is self.backend:
            moved.bounds, self.bounds = self.bounds, None
            return moved
        with self.backend.scope():
            total = self.total and self.total.value()
        with backend.scope():
            moved.history = [backend.adopt(rows) for rows in self.history]
            moved.total = None if total is None else Totals(backend.adopt(total))
        return moved

    def open(self, points: Array = None, **others: Array) -> AbstractContextManager[Call]:
        """A call on the given points, or on those stored."""
        arrays = {"fronts": self.stored() if points is None else points, **others}
        settings = (self.settings.maximize, self.backend, self.settings.workers, False)
        return open_call(
            Request({**arrays, "ref": self.settings.ref}, *settings, {}), home=self.home
        )

    def stored(self, p: int = 1) -> Array:
        """All rows, as (*batch_shape, m, p)."""
        shape = (*self.settings.batch_shape, self.rows, self.p or p)
        if not self.history:
            return np.empty(shape)
        xp = namespace(self.history[0])
        with self.backend.scope():
            return xp.reshape(xp.concat(self.history, axis=1), shape)

    def add(self, points: Array, mask: Array | None) -> Array:
        with np.errstate(all="ignore"), self.backend.scope():
            batch = self._batch_of(points, mask)
            rows = batch.floats()
            if batch.mask is not None:
                absent = batch.minimised(batch.ref)[:, None, :]
                rows = batch.xp.where(batch.mask[:, :, None], rows, absent)
            if self.rows > max(2 * self.rows_when_pruned, _FEWEST_TO_PRUNE):
                self.prune()
            update = self._update_bounds if self.backend.keeps_bounds else self._walk_again
            result = update(batch, rows)
        self.rows, self.p = self.rows + rows.shape[1], rows.shape[2]
        self.blank = self.blank or replace(batch, points=None, mask=None)
        return result

    def hypervolume(self) -> Array:
        if self.total is None:
            with self.open() as call:
                return call.result(call.backend.volume(call.batch))
        with np.errstate(all="ignore"), self.backend.scope():
            return self._at_home(self.total.value())

    def prune(self) -> Array:
        """Evicts dominated rows from the history, and returns how many each front keeps."""
        with self.open() as call:
            batch, xp = call.batch, call.batch.xp
            fronts = batch.loaded()
            kept = call.backend.nondominated(batch, False) & fronts.counts
            count = xp.sum(xp.astype(kept, xp.int64), axis=1)
            if self.rows and count.shape[0]:
                order = xp.argsort(xp.astype(~kept, xp.int8), axis=1, stable=True)
                points = port.along_rows(fronts.only(kept).points, order[:, : int(xp.max(count))])
                self.history = [batch.minimised(points)]
                self.rows = self.rows_when_pruned = points.shape[1]
            return count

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
        return Batch(rows, blank.ref, blank.sign, None, blank.shape, blank.workers)

    def _update_bounds(self, batch: Batch, rows: Array) -> Array:
        # The bounds change in place, so a failure midway leaves them to be rebuilt.
        bounds, self.bounds, total = self.bounds, None, self.total
        if bounds is None:
            bounds = self.backend.archives(math.prod(self.settings.batch_shape))
            if self.history:
                with self.open() as call:
                    volumes = bounds(call.batch)
                total = total or Totals(volumes)
        gains, rows = bounds(batch), batch.xp.asarray(rows, copy=True)
        total = total.plus(gains) if total else Totals(gains + 0)
        result = self._at_home(gains)
        self.history.append(rows)
        self.bounds, self.total = bounds, total
        return result

    def _walk_again(self, batch: Batch, rows: Array) -> Array:
        rows = batch.xp.concat([*self.history, rows], axis=1)
        try:
            gains = self.backend.gains_from(replace(batch, points=rows, mask=None), self.rows)
        except BadRow as error:
            raise BadRow(error.cause, error.front, error.row - self.rows, error.shape) from None
        result = self._at_home(gains)
        self.history, self.total = [rows], None
        return result
