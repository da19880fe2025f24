"""The public class: it checks arguments, and lets one thread at a time at the store."""

import threading
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from .._arguments.arrays import as_array, as_numbers, as_points
from .._arguments.labels import first_labels, in_order, rows_in_order
from .._arguments.settings import as_batch_shape
from .._arguments.shapes import common_batch_shape
from .._backends.choice import choose
from .._core import memory
from .._core.libraries import Array, to_numpy
from .._functions.decomposition import LOCAL_UPPER_BOUNDS, MAX_BOXES, Points
from .._functions.docstrings import documented
from .._functions.improvement import IMPROVEMENT
from .._routes.call import home_of
from .._routes.dispatch import on_values
from .._routes.eager import answers
from . import checkpoint
from .rows import as_rows
from .store import Settings, Store

T = TypeVar("T")
_WHY_NOT_TRACED = "an Archive keeps its points between calls"
_WITH_LESS_MEMORY = (
    "the archive is unchanged. It keeps all local upper bounds, which hypervolume and "
    "cumulative_hypervolume do not: use those, or keep fewer points"
)


@documented
class Archive:
    """Non-dominated points and their hypervolume, updated as points arrive in any order.

    Results come in the library of the points last added. Copies and pickles hold plain points and
    settings. Threads may share an archive, and take turns.

    Cost
    ----
    The local upper bounds stay between calls, so an update costs only what it changes, and memory
    follows their number.

    Source
    ------
    HBDA-I of
    {paper}.

    >>> archive = Archive(ref=[4, 4])
    >>> [float(archive.add(point)) for point in ([1, 3], [3, 1], [3, 3], [1, 1])]
    [3.0, 2.0, 0.0, 4.0]
    >>> float(archive.hypervolume), archive.front.points.tolist()
    (9.0, [[1.0, 1.0]])
    """

    __module__ = "hvbatch"  # pickles name the public path, which will not move
    _store: Store
    _lock: threading.RLock

    def __init__(
        self,
        ref: Any,
        *,
        batch_shape: Any = (),
        maximize: Any = False,
        backend: str = "auto",
        workers: int | None = None,
    ) -> None:
        settings = (ref, batch_shape, maximize, backend, workers)
        on_values(_WHY_NOT_TRACED, [ref, maximize], self._start, *settings)

    def add(self, points: Any, mask: Any = None) -> Array:
        """Adds ``(*batch_shape, p)`` or ``(*batch_shape, m, p)`` points; returns each gain.

        `mask` has the points' shape without p. An add is all or nothing: an error leaves the
        archive unchanged, and after Ctrl-C it has taken all of the points or none.
        """
        return self._in_turn(self._add, points, mask)

    @property
    def hypervolume(self) -> Array:
        """``(*batch_shape,)`` volumes."""
        return self._in_turn(lambda: self._store.hypervolume())

    @property
    def front(self) -> Points:
        """The non-dominated points in order of arrival, padded with ref, and their number."""
        return self._in_turn(self._front)

    @property
    def local_upper_bounds(self) -> Points:
        """As from the function `local_upper_bounds`."""
        return self._in_turn(self._upper_bounds)

    def improvement(self, candidates: Any) -> Array:
        """What each of ``(..., c, p)`` candidates, alone, would add."""
        return self._in_turn(self._improvement, candidates)

    def __getstate__(self) -> dict[str, Any]:
        with self._lock:
            self._store, _ = self._store.pruned()
            return checkpoint.saved(self._store)

    def __setstate__(self, state: dict[str, Any]) -> None:
        settings, points, labels = checkpoint.restored(state)
        self._start(*settings)
        if points is not None:
            self._add(points, None)
        self._store = self._store._replace(labels=labels)

    def __copy__(self) -> "Archive":
        twin = object.__new__(type(self))
        with self._lock:
            vars(twin).update(vars(self), _store=self._store.copy(), _lock=threading.RLock())
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> "Archive":
        return self.__copy__()

    def _in_turn(self, method: Callable[..., T], *values: Any) -> T:
        return on_values(_WHY_NOT_TRACED, values, self._locked, method, values)

    def _locked(self, method: Callable[..., T], values: Sequence[Any]) -> T:
        with self._lock:
            return method(*values)

    def _start(
        self, ref: Any, batch_shape: Any, maximize: Any, backend: str, workers: int | None
    ) -> None:
        labels = first_labels([ref, maximize])
        ref, shape = as_numbers(in_order(ref, labels), "ref"), as_batch_shape(batch_shape)
        if common_batch_shape({"ref": ref.shape[:-1], "batch_shape": shape}) != shape:
            raise ValueError(
                f"ref: expected batch axes within batch_shape {shape}, got {tuple(ref.shape)}"
            )
        flags = to_numpy(as_array(in_order(maximize, labels), "maximize"))
        settings = Settings(
            to_numpy(ref).astype(np.float64), shape, flags.tolist(), backend, workers
        )
        home, p = (
            home_of(ref, {"ref": ref}),
            next((s[-1] for s in (ref.shape, flags.shape) if s), None),
        )
        store = Store(settings, home, choose(backend, home), labels, p, bounds=[])
        with store.open():
            pass  # bad settings fail now, not at the first add
        self._store, self._lock = store, threading.RLock()

    def _add(self, points: Any, mask: Any) -> Array:
        labels = self._store.labels or first_labels([points])
        if labels:
            points, mask = in_order(points, labels), rows_in_order(mask, points)
        points, mask, home = as_rows(points, mask, self._store.settings.batch_shape, self._store.p)
        try:
            self._store, gains = self._store.moved_to(home).plus(points, mask, labels)
        except MemoryError as error:
            memory.explain(error, "Archive.add", tuple(points.shape), _WITH_LESS_MEMORY)
            raise
        return gains

    def _front(self) -> Points:
        self._store, count = self._store.pruned()
        with self._store.open() as call:
            points = call.batch.xp.asarray(call.batch.points, copy=True)
            return Points(call.result(points, ("k", "p")), call.result(count))

    def _upper_bounds(self) -> Points:
        with self._store.open() as call:
            return Points(*answers(LOCAL_UPPER_BOUNDS, call, {"max_boxes": MAX_BOXES}))

    def _improvement(self, candidates: Any) -> Array:
        candidates = as_points(in_order(candidates, self._store.labels), "candidates")
        stored = self._store.stored(candidates.shape[-1] if candidates.ndim else 1)
        with self._store.open(stored, candidates=candidates) as call:
            return answers(IMPROVEMENT, call, {})[0]
