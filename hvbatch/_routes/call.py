"""The door between routes and backends: arguments in, results out."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace

import array_api_compat as compat
import numpy as np

from .._arguments.arrays import holds_objects, unboxed
from .._arguments.fronts import Tables
from .._arguments.request import Request, checked_arrays
from .._arguments.settings import as_signs, as_workers
from .._arguments.shapes import Shape, Sizes, tail_of
from .._backends.base import Backend
from .._backends.choice import choose
from .._core import memory
from .._core.batch import ROUNDED, Batch, as_floats, check_finite
from .._core.libraries import HOST, Array, Home, has_any, namespace, reshaped, to_numpy
from .._core.progress import Pace, Report, progress_bar
from .._core.sharding import Axes, sharding_of


@dataclass(slots=True)
class Call:
    backend: Backend
    batch: Batch
    home: Home
    arrays: dict[str, Array]  # as the user gave them
    sizes: Sizes

    def result(self, flat: Array, tail: Axes = ()) -> Array:
        """Gives a (B, *tail) result the user's batch axes, library and device."""
        shape = (*self.batch.shape, *flat.shape[1:])
        return self.home.receive(reshaped(flat, shape), tail)

    def ask(self, answer: Callable[..., Array], *queries: Array) -> Array:
        """answer(batch, *queries), of shape (B, c, ...). A front that the whole batch shares gets
        all the queries at once."""
        batch, (count, c, p) = self.batch, queries[0].shape
        fixed = (name for name in ("fronts", "ref", "mask") if name in self.arrays)
        if count < 2 or any(math.prod(self.arrays[n].shape[: -len(tail_of(n))]) > 1 for n in fixed):
            return answer(batch, *queries)
        first, report = batch.part(0, 1), batch.report
        first.report = report and (lambda finished: report(count * finished))
        answers = answer(first, *(reshaped(query, (1, count * c, p)) for query in queries))
        return reshaped(answers, (count, c, *answers.shape[2:]))

    def coordinates(self, name: str) -> Array:
        """A query that holds points, as (B, c, p) float64: minimised, and with none of them NaN or
        a rounded integer."""
        floats, is_rounded = self._query(name)
        self._refuse(self.batch.xp.isnan(floats), name, "NaN")
        if is_rounded is not None:
            self._refuse(is_rounded & self.batch.may_count(floats)[:, :, None], name, ROUNDED)
        return self.batch.minimised(floats)

    def gaussians(self) -> tuple[Array, Array]:
        """The queries `mean` and `std`, likewise."""
        xp, (mean, is_rounded), (std, _) = self.batch.xp, self._query("mean"), self._query("std")
        if is_rounded is not None:
            self._refuse(is_rounded, "mean", ROUNDED)
        # One look at the device serves all four checks.
        if not xp.all(xp.isfinite(mean) & (std >= 0) & (std < math.inf)):
            self._refuse(xp.isnan(mean), "mean", "NaN")
            self._refuse(xp.isnan(std), "std", "NaN")
            self._refuse(xp.isinf(mean), "mean", "an infinite value")
            self._refuse(xp.isinf(std) | (std < 0), "std", "a negative or infinite value")
        return self.batch.minimised(mean), std

    def targets(self) -> Array:
        """The sets `best` as (B, m, p) float64: minimised, and finite but for padding of NaN."""
        xp, (sets, is_rounded) = self.batch.xp, self._floats("best")
        if self.sizes.m == 0:
            raise ValueError("best: a set is empty; each needs a point")
        flaws = ((is_rounded, ROUNDED), (~xp.isfinite(sets), "NaN or an infinite value"))
        for is_bad, cause in flaws:
            if is_bad is not None and has_any(is_bad):
                *batch, row, _ = np.argwhere(to_numpy(is_bad))[0].tolist()
                raise ValueError(f"best: {cause} in row {row}{' of a set' * bool(batch)}")
        counted = self.backend.adopt(self.arrays["counted"])
        if math.prod(counted.shape) > 1:
            sets = xp.where(counted[..., None], sets, xp.nan)
        return _flattened(self.batch.minimised(sets), "best", self.sizes)

    def violations(self) -> Array:
        """(B, n) float64: above 0 for the unmasked rows that the batch's own mask has left out."""
        xp, violation = self.batch.xp, self._query("violation")[0]
        if "mask" in self.arrays:
            present = _flattened(self.backend.adopt(self.arrays["mask"]), "mask", self.sizes)
            violation = xp.where(present, violation, 0.0)
        self._refuse(xp.isnan(violation)[:, :, None], "violation", "NaN")
        return violation

    def sizes_kept(self) -> Array:
        """The argument `k` as (B,) int64, at most n."""
        xp, k = self.batch.xp, self._query("k")[0][:, 0]
        if has_any(k < 0):
            raise ValueError(f"k: expected at least 0, got {int(xp.min(k))}")
        return xp.astype(xp.where(k > self.sizes.n, float(self.sizes.n), k), xp.int64)

    def _refuse(self, is_bad: Array, name: str, cause: str) -> None:
        """Raises if any of a query's (B, c, p) flags is set."""
        if has_any(is_bad):
            front, row, _ = np.argwhere(to_numpy(is_bad))[0]
            row += self.batch.origin.first_query if self.batch.origin else 0
            raise ValueError(f"{name}: {cause} in {self.batch.locate(front)}, row {row}")

    def _floats(self, name: str) -> tuple[Array, Array | None]:
        """An argument as float64 and, if any may be, which are integers that this has rounded."""
        table, adopt = self.arrays[name], self.backend.adopt
        if not holds_objects(table):
            return as_floats(adopt(table))
        floats, is_rounded, _ = unboxed(table)
        return adopt(floats), adopt(is_rounded)

    def _query(self, name: str) -> tuple[Array, Array | None]:
        floats, is_rounded = self._floats(name)
        if is_rounded is not None:
            is_rounded = _flattened(is_rounded, name, self.sizes)
        return _flattened(floats, name, self.sizes), is_rounded


@contextmanager
def open_call(
    name: str,
    request: Request,
    *,
    exact: bool = True,
    home: Home | None = None,
) -> Iterator[Call]:
    """Validates the shared arguments and picks a backend, for the function `name`.

    Results go to `home`, or else the fronts'.
    """
    arrays, sizes = checked_arrays(request.arrays, exact=exact)
    given = request.arrays["fronts"]
    home = home or home_of(given[0] if isinstance(given, Tables) else arrays["fronts"], arrays)
    count, backend = math.prod(sizes.batch), request.backend
    if not isinstance(backend, Backend):
        backend = choose(backend, home)

    pace = Pace(count, name)
    bar = progress_bar(count, request.progress, pace) if request.progress else nullcontext(pace)
    with np.errstate(all="ignore"), backend.scope(), bar as report:
        try:
            if holds_objects(arrays["fronts"]):
                arrays["fronts"] = _unboxed_fronts(_batch(request, arrays, sizes, to_numpy))
            batch = _batch(request, arrays, sizes, backend.adopt, report, backend.checks_ref)
            yield Call(backend, batch, home, arrays, sizes)
        except MemoryError as error:
            explain_memory(error, name, (*sizes.batch, sizes.n, sizes.p), request.workers)
            raise


def explain_memory(error: MemoryError, name: str, shape: Shape, workers: int | None) -> None:
    memory.explain(error, name, shape, memory.remedy_for(shape, as_workers(workers)))


def home_of(leader: Array, arrays: dict[str, Array]) -> Home:
    """The leader's library and device, and the sharding of any of the arrays."""
    home = Home.of(leader)
    if home is HOST or not compat.is_jax_array(leader):
        return home
    return replace(home, sharding=sharding_of((a, tail_of(name)) for name, a in arrays.items()))


def _batch(
    request: Request,
    arrays: dict[str, Array],
    sizes: Sizes,
    adopt: Callable[[Array], Array],
    report: Report | None = None,
    checks_ref: bool = False,
) -> Batch:
    points = _flattened(adopt(arrays["fronts"]), "fronts", sizes)
    xp, sign = namespace(points), as_signs(request.maximize, sizes.p)
    sign, ref, unchecked, mask = None if sign is None else adopt(sign), None, None, None
    if "ref" in arrays:
        ref = adopt(arrays["ref"])
        if isinstance(arrays["ref"], np.ndarray):
            check_finite(arrays["ref"].astype(np.float64, copy=False))
        elif checks_ref and 0 not in points.shape:
            unchecked = ref
        else:
            check_finite(ref if ref.dtype == xp.float64 else xp.astype(ref, xp.float64))
        if sign is not None:  # which widens a float32 too, without an operation of its own
            ref = (
                ref if xp.isdtype(ref.dtype, "real floating") else xp.astype(ref, xp.float64)
            ) * sign
        ref = _flattened(
            ref if ref.dtype == xp.float64 else xp.astype(ref, xp.float64), "ref", sizes
        )
    if "mask" in arrays:
        mask = _flattened(adopt(arrays["mask"]), "mask", sizes)
    if "violation" in arrays:
        is_feasible = _flattened(adopt(arrays["violation"]), "violation", sizes) <= 0
        mask = is_feasible if mask is None else mask & is_feasible
    workers = as_workers(request.workers)
    return Batch(
        points, ref, sign, mask, sizes.batch, workers, report, 0, request.origin, unchecked
    )


def _unboxed_fronts(batch: Batch) -> np.ndarray:
    """Refuses only what lies in a row that counts."""
    floats, is_rounded, is_stray = unboxed(batch.points)
    if batch.mask is not None:
        is_stray = is_stray & batch.mask[:, :, None]
    for front, row, axis in np.argwhere(is_stray)[:1]:
        raise TypeError(
            f"fronts: expected real numbers, got {batch.points[front, row, axis]!r:.60} in "
            f"{batch.locate(front)}, row {row}"
        )
    batch.refuse_rounded(floats, is_rounded)
    return floats.reshape(*batch.shape, *floats.shape[1:])


def _flattened(array: Array, name: str, sizes: Sizes) -> Array:
    """The argument as (B, *tail), a view wherever its layout allows."""
    tail = sizes.of(tail_of(name))
    shape = (math.prod(sizes.batch), *tail)
    if math.prod(array.shape) != math.prod(shape) or 0 in tail:
        array = namespace(array).broadcast_to(array, (*sizes.batch, *tail))
    return reshaped(array, shape)
