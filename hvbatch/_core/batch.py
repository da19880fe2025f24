"""The one form of a problem below the public functions: a flat batch of fronts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from operator import and_
from typing import NamedTuple

import array_api_compat as compat
import numpy as np

from .libraries import Array, Namespace, has_any, is_on_cpu, namespace, take, to_numpy
from .progress import Report

EXACT_INTEGERS = 2.0**53
ROUNDED = "an integer too large for float64 to hold exactly"


class BadRow(ValueError):
    """A point that cannot be scored, and its place in the user's batch."""

    def __init__(self, cause: str, front: int, row: int, shape: tuple[int, ...]) -> None:
        super().__init__(cause, front, row, shape)
        self.cause, self.front, self.row, self.shape = cause, front, row, shape

    def __str__(self) -> str:
        place = f"{_name_front(self.front, self.shape)}, row {self.row}"
        remedy = "; mask= leaves out padding and failed rows" if self.cause == "NaN" else ""
        return f"fronts: {self.cause} in {place}{remedy}"


class Origin(NamedTuple):
    """Where a call's fronts stand in the user's batch, when a route has cut that up."""

    shape: tuple[int, ...]  # the user's batch axes
    places: np.ndarray  # (B,) flat indices into them
    first_query: int = 0


class Fronts(NamedTuple):
    """Some fronts of a batch: float64, minimised and free of NaN."""

    points: Array  # (b, n, p); rows that do not count lie at ref
    counts: Array  # (b, n) bool
    ref: Array  # (b, p); infinite if the call has none

    @property
    def on_cpu(self) -> bool:
        return is_on_cpu(self.points)

    def only(self, chosen: Array) -> "Fronts":
        xp = namespace(self.points)
        points = xp.where(chosen[:, :, None], self.points, self.ref[:, None, :])
        return Fronts(points, self.counts & chosen, self.ref)


@dataclass(slots=True)
class Batch:
    """All arrays are in the backend's library. The points are still the user's own memory."""

    points: Array  # (B, n, p), any real dtype, in the user's signs
    ref: Array | None  # (B, p) float64, minimised
    sign: Array | None  # (p,)
    mask: Array | None  # (B, n)
    shape: tuple[int, ...]  # the call's batch axes
    workers: int
    report: Report | None = None
    first: int = 0  # where this part starts in the call
    origin: Origin | None = None
    unchecked_ref: Array | None = None  # as the user gave it, if the backend is to check it
    rtol: float = 0.0  # how far from the best a greedy step may be

    @property
    def xp(self) -> Namespace:
        return namespace(self.points)

    def part(self, start: int, stop: int) -> "Batch":
        if start == 0 and stop >= self.points.shape[0]:
            return replace(self, report=None)
        rows = slice(start, min(stop, self.points.shape[0]))
        return replace(
            self,
            points=self.points[rows, ...],
            ref=None if self.ref is None else self.ref[rows, ...],
            mask=None if self.mask is None else self.mask[rows, ...],
            report=None,
            first=self.first + start,
        )

    def at(self, fronts: np.ndarray) -> "Batch":
        """Some of the fronts, which have been checked."""
        arrays = {"points": self.points, "ref": self.ref, "mask": self.mask}
        if len(fronts) == self.points.shape[0]:
            arrays = {}
        chosen = {name: take(rows, fronts) for name, rows in arrays.items() if rows is not None}
        return replace(self, report=None, **chosen)

    def parts(self, size: int) -> Iterator[tuple[slice, "Batch"]]:
        """Runs of at most `size` fronts, each of which reports its progress as the whole's."""
        total, size = self.points.shape[0], max(size, 1)
        for start in range(0, total, size):
            stop = min(start + size, total)
            part = self.part(start, stop)
            part.report = self.report_from(start)
            yield slice(start, stop), part
            if self.report:
                self.report(stop)

    def report_from(self, start: int) -> Report | None:
        report = self.report
        return report and (lambda finished: report(start + finished))

    def floats(self) -> Array:
        """The points as float64, in the user's signs."""
        floats, is_rounded = as_floats(self.points)
        if is_rounded is not None:
            self.refuse_rounded(floats, is_rounded)
        return floats

    def refuse_rounded(self, floats: Array, is_rounded: Array) -> None:
        self._refuse(self.xp.any(is_rounded, axis=2) & self.may_count(floats), ROUNDED)

    def may_count(self, floats: Array) -> Array:
        """Which (B, m, p) points could be inside ref, allowing for their having been rounded."""
        if self.ref is None:
            return self.xp.ones_like(floats[:, :, 0], dtype=self.xp.bool)
        return self.xp.all(self.minimised(floats) <= self.ref[:, None, :], axis=2)

    def place(self, front: int) -> tuple[int, tuple[int, ...]]:
        """A front's flat index in the user's batch, and that batch's shape."""
        if self.origin is None:
            return self.first + int(front), self.shape
        return int(self.origin.places[self.first + front]), self.origin.shape

    def locate(self, front: int) -> str:
        return _name_front(*self.place(front))

    def minimised(self, coordinates: Array) -> Array:
        """Changes between the user's signs and minimised ones, either way."""
        return coordinates if self.sign is None else coordinates * self.sign

    def loaded(self) -> Fronts:
        """The checked points. On valid input it waits for a device once."""
        xp, device = self.xp, compat.device(self.points)
        points = self.minimised(self.floats())
        count, n, p = points.shape
        is_nan = xp.isnan(points)
        is_suspect = xp.any(is_nan if self.mask is None else is_nan & self.mask[:, :, None])
        if self.unchecked_ref is not None:
            is_suspect = is_suspect | ~xp.all(xp.isfinite(self.unchecked_ref))
        if bool(is_suspect):
            if self.unchecked_ref is not None:
                check_finite(self.unchecked_ref)
            self._refuse(xp.any(is_nan, axis=2), "NaN")
        if self.ref is None:
            ref = xp.full((count, p), xp.inf, dtype=xp.float64, device=device)
            counts = xp.ones((count, n), dtype=xp.bool, device=device)
        elif xp is np:  # which reduces slowly over a short last axis
            ref = self.ref
            counts = reduce(and_, (points[:, :, j] < ref[:, j : j + 1] for j in range(p)))
        else:
            ref = self.ref
            counts = xp.all(points < ref[:, None, :], axis=2)
        if self.mask is not None:
            counts = counts & self.mask
        if xp is not np or not counts.all():
            points = xp.where(counts[:, :, None], points, ref[:, None, :])
        return Fronts(points, counts, ref)

    def _refuse(self, is_bad: Array, cause: str) -> None:
        if self.mask is not None:
            is_bad = is_bad & self.mask
        if bool(self.xp.any(is_bad)):
            front, row = np.argwhere(to_numpy(is_bad))[0]
            place, shape = self.place(front)
            raise BadRow(cause, place, int(row), shape)


def check_finite(ref: Array) -> None:
    if has_any(is_bad := ~namespace(ref).isfinite(ref)):
        raise ValueError(
            f"ref: expected finite numbers, got {to_numpy(ref)[to_numpy(is_bad)].flat[0]}"
        )


def as_floats(numbers: Array) -> tuple[Array, Array | None]:
    """The numbers as float64 and, if any may be, which are integers that this has rounded."""
    xp = namespace(numbers)
    if numbers.dtype == xp.float64:
        return numbers, None
    floats = xp.astype(numbers, xp.float64)
    if not xp.isdtype(numbers.dtype, "integral") or xp.iinfo(numbers.dtype).bits < 64:
        return floats, None
    large = xp.abs(floats) >= EXACT_INTEGERS
    if not bool(xp.any(large)):
        return floats, None
    # The largest integers round up to a float that no integer of their type holds.
    overflows = floats >= float(xp.iinfo(numbers.dtype).max)
    back = xp.astype(xp.where(overflows, 0.0, floats), numbers.dtype)
    return floats, large & (back != numbers)


def _name_front(front: int, shape: tuple[int, ...]) -> str:
    """Names a front of the flat batch by the user's own index."""
    index = tuple(int(axis) for axis in np.unravel_index(front, shape or (1,)))
    return f"front {index[0] if len(index) == 1 else index}"
