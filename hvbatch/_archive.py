"""The paper's incremental algorithm, HBDA-I, for a batch of archives."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from . import _arguments as arguments
from . import _backends
from ._backends.array import portable as port
from ._backends.array.arithmetic import Totals
from ._backends.base import Backend
from ._batch import Batch
from ._call import Call, open_call
from ._decomposition import MAX_BOXES, Points, upper_bounds_of
from ._libraries import Array, Home, namespace, to_numpy

_FORMAT_VERSION = 1
_FEWEST_TO_PRUNE = 256


class Archive:
    """Non-dominated points and their hypervolume, updated as points arrive in any order.

    The local upper bounds stay between calls, so an update costs only what it changes. Results come
    in the library of the points last added. Copies and pickles hold plain points and settings.
    One archive serves one thread at a time.

    >>> archive = Archive(ref=[4, 4])
    >>> [float(archive.add(point)) for point in ([1, 3], [3, 1], [3, 3], [1, 1])]
    [3.0, 2.0, 0.0, 4.0]
    >>> float(archive.hypervolume), archive.front.points.tolist()
    (9.0, [[1.0, 1.0]])
    """

    __module__ = "hvbatch"  # pickles name the public path, which will not move

    def __init__(
        self,
        ref: Any,
        *,
        batch_shape: Any = (),
        maximize: Any = False,
        backend: str = "auto",
        workers: int | None = None,
    ) -> None:
        ref = arguments.as_numbers(ref, "ref")
        self._shape = arguments.as_batch_shape(batch_shape)
        if (
            arguments.common_batch_shape({"ref": ref.shape[:-1], "batch_shape": self._shape})
            != self._shape
        ):
            raise ValueError(
                f"ref: expected batch axes within batch_shape {self._shape}, got {tuple(ref.shape)}"
            )
        self._ref = to_numpy(ref).astype(np.float64)
        self._maximize = to_numpy(arguments.as_array(maximize, "maximize")).tolist()
        self._backend_name, self._workers = backend, workers
        self._home = Home.of(ref)
        self._backend: Backend = _backends.choose(backend, self._home, None)
        # With a scalar ref, the first points may be what tells the number of objectives.
        self._p: int | None = next(
            (s[-1] for s in (ref.shape, np.shape(self._maximize)) if s), None
        )
        # (B, m, p) points in the user's signs, masked rows at ref. The bounds derive from them.
        self._history: list[Array] = []
        self._rows = self._rows_when_pruned = 0
        self._bounds: Callable[[Batch], Array] | None = None
        self._total: Totals | None = None
        self._last_call: Call | None = None
        with self._open(np.empty((*self._shape, 0, self._p or 1))):
            pass  # bad settings fail now, not at the first add

    def add(self, points: Any, mask: Any = None) -> Array:
        """Adds ``(*batch_shape, p)`` or ``(*batch_shape, m, p)`` points; returns each gain.

        `mask` has the points' shape without p. An add that raises leaves the archive unchanged.
        """
        points, mask = self._as_rows(points, mask)
        home = Home.of(points)
        if home is not self._home and home != self._home:
            self._move_to(home)
        with np.errstate(all="ignore"), self._backend.scope():
            call = self._call_for(points, mask)
            batch, xp = call.batch, call.batch.xp
            rows = xp.asarray(batch.floats(), copy=True)
            if batch.mask is not None:
                rows = xp.where(
                    batch.mask[:, :, None], rows, batch.minimised(batch.ref)[:, None, :]
                )
            if self._rows > max(2 * self._rows_when_pruned, _FEWEST_TO_PRUNE):
                self._prune()
            # The bounds change in place, so a failure midway leaves them to be rebuilt.
            bounds, self._bounds = self._bounds, None
            bounds = bounds or self._rebuilt_bounds()
            gains = bounds(batch)
            total = self._total.plus(gains) if self._total else Totals(gains + 0)
            result = call.result(gains)
        self._history.append(rows)
        self._rows, self._p = self._rows + rows.shape[1], rows.shape[2]
        self._bounds, self._total, self._last_call = bounds, total, call
        return result

    @property
    def hypervolume(self) -> Array:
        """``(*batch_shape,)`` volumes."""
        with np.errstate(all="ignore"), self._backend.scope():
            call = self._call_for(np.empty((*self._shape, 0, self._p or 1)), None)
            return call.result(
                self._total.value() if self._total else call.backend.volume(call.batch)
            )

    @property
    def front(self) -> Points:
        """The non-dominated points in order of arrival, padded with ref, and their number."""
        count = self._prune()
        with self._open(self._stored()) as call:
            return Points(
                call.result(call.batch.xp.asarray(call.batch.points, copy=True)), call.result(count)
            )

    @property
    def local_upper_bounds(self) -> Points:
        """As from the function `local_upper_bounds`."""
        with self._open(self._stored()) as call:
            return upper_bounds_of(call, MAX_BOXES)

    def improvement(self, candidates: Any) -> Array:
        """What each of ``(..., c, p)`` candidates, alone, would add."""
        candidates = arguments.as_numbers(candidates, "candidates")
        stored = self._stored(candidates.shape[-1] if candidates.ndim else 1)
        with self._open(stored, queries={"candidates": candidates}) as call:
            queries = call.batch.minimised(call.queries["candidates"])
            return call.result(call.backend.improvement(call.batch, queries))

    def __getstate__(self) -> dict[str, Any]:
        self._prune()
        return {
            "format": _FORMAT_VERSION,
            "points": to_numpy(self._stored()) if self._history else None,
            "ref": self._ref,
            "batch_shape": self._shape,
            "maximize": self._maximize,
            "backend": self._backend_name,
            "workers": self._workers,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.get("format") != _FORMAT_VERSION:
            raise ValueError(
                f"this Archive was saved in format {state.get('format')!r}, and this release reads "
                f"format {_FORMAT_VERSION}; upgrade hvbatch"
            )
        # A checkpoint must open on a machine that lacks the backend it was made with.
        name = state["backend"]
        is_usable = name == "auto" or _backends.obstacle(name) is None
        settings = {key: state[key] for key in ("batch_shape", "maximize", "workers")}
        Archive.__init__(self, state["ref"], backend=name if is_usable else "auto", **settings)
        if state["points"] is not None:
            self.add(state["points"])

    def __copy__(self) -> "Archive":
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _history=list(self._history), _bounds=None)
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> "Archive":
        return self.__copy__()  # stored arrays are never written to

    def _open(
        self, points: Array, mask: Any = None, queries: dict[str, Any] | None = None
    ) -> AbstractContextManager[Call]:
        settings = (self._ref, self._maximize, mask, self._backend, self._workers, False)
        return open_call(points, *settings, queries=queries, home=self._home)

    def _call_for(self, points: Array, mask: Array | None) -> Call:
        """Reuses the last call's settings if it can: checking them costs more than most updates."""
        last = self._last_call
        if last is None or mask is not None:
            with self._open(points, mask) as call:
                return call
        old = last.batch
        rows = old.xp.reshape(
            self._backend.adopt(points), (math.prod(self._shape), *points.shape[-2:])
        )
        batch = Batch(rows, old.ref, old.sign, None, old.shape, old.workers)
        return Call(self._backend, batch, self._home, {})

    def _as_rows(self, points: Any, mask: Any) -> tuple[Array, Array | None]:
        own_rows = None
        if len(self._shape) == 1 and (tables := arguments.list_of_fronts(points)):
            points, own_rows = arguments.padded(tables)
        points, axes = arguments.as_numbers(points, "points"), len(self._shape)
        shape = tuple(points.shape)
        if (
            shape[:axes] != self._shape
            or len(shape) - axes not in (1, 2)
            or self._p not in (None, shape[-1])
        ):
            lead, p = "".join(f"{size}, " for size in self._shape), self._p or "p"
            raise ValueError(f"points: expected shape ({lead}{p}) or ({lead}m, {p}), got {shape}")
        if len(shape) - axes == 1:
            points = points[..., None, :]
            mask = None if mask is None else arguments.as_array(mask, "mask")[..., None]
        if mask is not None:
            mask = arguments.as_mask(mask, points.shape[-2])
            if (
                arguments.common_batch_shape({"points": self._shape, "mask": mask.shape[:-1]})
                != self._shape
            ):
                raise ValueError(f"mask: expected shape {shape[:-1]}, got {tuple(mask.shape)}")
        if own_rows is not None:
            mask = own_rows if mask is None else own_rows & to_numpy(mask)
        return points, mask

    def _stored(self, p: int = 1) -> Array:
        """All stored rows, as (*batch_shape, m, p)."""
        if not self._history:
            return np.empty((*self._shape, 0, self._p or p))
        xp = namespace(self._history[0])
        with self._backend.scope():
            return xp.reshape(xp.concat(self._history, axis=1), (*self._shape, self._rows, self._p))

    def _prune(self) -> Array:
        """Evicts dominated rows from the history, and returns how many each front keeps."""
        with self._open(self._stored()) as call:
            batch, xp = call.batch, call.batch.xp
            fronts = batch.loaded()
            kept = call.backend.nondominated(batch, False) & fronts.counts
            count = xp.sum(xp.astype(kept, xp.int64), axis=1)
            if self._rows and count.shape[0]:
                order = xp.argsort(xp.astype(~kept, xp.int8), axis=1, stable=True)[
                    :, : int(xp.max(count))
                ]
                self._history = [batch.minimised(port.along_rows(fronts.only(kept).points, order))]
                self._rows = self._rows_when_pruned = order.shape[1]
            return count

    def _rebuilt_bounds(self) -> Callable[[Batch], Array]:
        bounds = self._backend.archives(math.prod(self._shape))
        if self._history:
            with self._open(self._stored()) as call:
                bounds(call.batch)
        return bounds

    def _move_to(self, home: Home) -> None:
        backend = _backends.choose(self._backend_name, home, None)
        if backend is not self._backend:
            with backend.scope():
                history = [backend.adopt(rows) for rows in self._history]
                with self._backend.scope():
                    total = self._total and self._total.value()
                total = None if total is None else Totals(backend.adopt(total))
            self._history, self._total, self._bounds = history, total, None
        self._backend, self._home, self._last_call = backend, home, None
