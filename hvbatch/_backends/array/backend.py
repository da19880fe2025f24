"""Cuts a batch into chunks that bound the memory, and gives each to the lockstep engine."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace

import array_api_compat as compat
import numpy as np

from ..._core.batch import Batch, Fronts
from ..._core.libraries import (
    HOST,
    Array,
    Home,
    detached,
    in_common_dtype,
    is_on_cpu,
    namespace,
    to_numpy,
)
from ..._lockstep import dominance, select, tuning
from ..._lockstep import portable as port
from ..._lockstep.eager import archive, cells, credit, volume
from ..._lockstep.eager.exclusive import exclusive
from ..._lockstep.eager.expectation import expectation
from ..._lockstep.eager.greedy.rounds import move_greedily
from ..._lockstep.forms import fronts_with_pairs
from ..._lockstep.kinds import Cells, Expectation, Selection, TooManyCells
from ..._lockstep.progress import reporting
from ..base import Backend, Rays, check_table_fits
from ..host.best_subset import best_subset
from .rays import mean_shares


class ArrayBackend(Backend):
    name = "array"

    def __init__(self, home: Home = HOST) -> None:
        # JAX has the compiled engine. What that lacks runs in NumPy, as its callbacks do.
        if home.xp is np or compat.is_jax_namespace(home.xp):
            home = HOST
        if not home.has_float64:
            raise RuntimeError(
                f'backend="array" cannot serve: device {home.device} has no float64; use "auto"'
            )
        self._home = home
        self.checks_ref = self.checks_ref or home is not HOST

    def scope(self) -> AbstractContextManager[object]:
        if self._home.cuda is not None and compat.is_cupy_namespace(self._home.xp):
            return self._home.device  # CuPy works on its current device, wherever the arrays are
        return nullcontext()

    def adopt(self, array: Array) -> Array:
        xp, device = self._home.xp, self._home.device
        if self._home is HOST:
            return to_numpy(array)
        if namespace(array) is xp:
            array = detached(array)
            return array if compat.device(array) == device else compat.to_device(array, device)
        return xp.asarray(in_common_dtype(to_numpy(array)).copy(), device=device)

    def volume(self, batch: Batch) -> Array:
        return _gather(batch, (), lambda _, fronts: volume.volume(fronts))

    def nondominated(self, batch: Batch, keep_duplicates: bool) -> Array:
        def work(_: slice, fronts: Fronts) -> Array:
            return dominance.nondominated(fronts, keep_duplicates)

        return _gather(batch, batch.points.shape[1:2], work, batch.xp.bool)

    def contributions(self, batch: Batch) -> Array:
        return _gather(batch, batch.points.shape[1:2], lambda _, f: credit.contributions(f))

    def cumulative(self, batch: Batch) -> Array:
        def work(_: slice, fronts: Fronts) -> Array:
            return port.cumulative_gains(credit.gains_in_row_order(fronts))

        return _gather(batch, batch.points.shape[1:2], work)

    def improvement(self, batch: Batch, candidates: Array) -> Array:
        def work(rows: slice, fronts: Fronts) -> Array:
            return exclusive(fronts, _inside(candidates[rows, ...], fronts))

        return _gather(batch, candidates.shape[1:2], work)

    def faces(self, batch: Batch, candidates: Array) -> Array:
        def work(rows: slice, fronts: Fronts) -> Array:
            return exclusive(fronts, _inside(candidates[rows, ...], fronts), faces=True)

        return _gather(batch, candidates.shape[1:], work)

    def expectation(self, batch: Batch, mean: Array, std: Array, wanted: Expectation) -> Array:
        _, n, p = batch.points.shape
        at_once = min(port.chunk_size(mean), wanted.cell_limit // 16) / (
            tuning.expected_bounds(n, p) + 1
        )
        results = []

        def fill(whole: Batch, size: int, first: int) -> None:
            for rows, part in whole.parts(size):
                start, count = first + rows.start, rows.stop - rows.start
                try:  # the cells that are held at once stay within the limit too
                    corners, _ = self.cells(part, Cells.NONDOMINATED, wanted.cell_limit // count)
                except TooManyCells:
                    if count == 1:
                        raise
                    fill(part, count // 2, start)
                    continue
                own = (slice(start, start + count), ...)
                results.append(expectation(corners, part.loaded(), mean[own], std[own], wanted))

        fill(batch, int(at_once), 0)
        return batch.xp.concat(results, axis=0)

    def gradient(self, batch: Batch) -> Array:
        return _gather(batch, batch.points.shape[1:], lambda _, fronts: volume.gradient(fronts))

    def pareto_ranks(self, batch: Batch) -> Array:
        def work(_: slice, fronts: Fronts) -> Array:
            return dominance.pareto_ranks(fronts)

        return _gather(batch, batch.points.shape[1:2], work, batch.xp.int64)

    def select(self, batch: Batch, sizes: Array, method: Selection) -> Array:
        adding = method is not Selection.DROP

        def move(antichains: Fronts, steps: Array) -> Array:
            if method is not Selection.EXACT:
                return move_greedily(antichains, steps, adding)
            best, steps = _best_subsets(antichains, steps)
            return best | move_greedily(antichains, steps, adding)

        def work(rows: slice, fronts: Fronts) -> Array:
            present = (
                batch.xp.ones_like(fronts.counts) if batch.mask is None else batch.mask[rows, :]
            )
            return select.select(fronts, present, sizes[rows], adding, move)

        _, n, p = batch.points.shape
        # Adding holds about so many bounds above each point.
        held = 0 if method is Selection.DROP else tuning.expected_bounds(n, p + 1) / 8
        return _gather(batch, (n,), work, batch.xp.bool, min(int(held), 16 * n))

    def cells(self, batch: Batch, kind: Cells, limit: int) -> tuple[Array, Array]:
        xp, (count, _, p) = batch.xp, batch.points.shape
        counts = _gather(batch, (), lambda _, f: cells.count_cells(f, kind, limit), xp.int64)
        width = int(xp.max(counts)) if count else 0
        if width == 0:
            sides = 1 if kind is Cells.BOUNDS else 2
            return port.full((sides, count, 0, p), 0, counts, xp.float64), counts
        chunks = _chunks(replace(batch, report=None))
        return xp.concat([cells.cells(fronts, kind, width) for _, fronts in chunks], axis=1), counts

    def archives(self, count: int) -> Callable[[Batch], Array]:
        return archive.Archives(count)

    def gains_from(self, batch: Batch, first: int) -> Array:
        return _gather(
            batch, (), lambda _, f: batch.xp.sum(credit.gains_in_row_order(f)[:, first:], axis=1)
        )

    def mean_shares(self, rays: Rays, batch: Batch) -> Array:
        return mean_shares(rays, batch.report)


def _best_subsets(fronts: Fronts, steps: Array) -> tuple[Array, Array]:
    """Leaves to greedy steps the choice of one point, and fronts whose volume is infinite."""
    points, counts, ref, left = (np.array(to_numpy(array)) for array in (*fronts, steps))
    chosen = np.zeros_like(counts)
    for front in np.flatnonzero((left > 1) & np.isfinite(points).all(axis=(1, 2))):
        rows, k = np.flatnonzero(counts[front]), int(left[front])
        check_table_fits(len(rows), k)
        chosen[front, rows[best_subset(points[front, rows], ref[front], k)]] = True
        left[front] = 0
    return port.constant(chosen, steps), port.constant(left, steps)


def _inside(queries: Array, fronts: Fronts) -> Array:
    """Moves the queries that add nothing to the reference."""
    xp, ref = namespace(queries), fronts.ref[:, None, :]
    return xp.where(xp.all(queries < ref, axis=2, keepdims=True), queries, ref)


def _chunks(batch: Batch, extra_rows: int = 0) -> Iterator[tuple[slice, Fronts]]:
    """Runs of fronts that bound the memory. Each front has at least one row."""
    _, n, p = batch.points.shape
    port.keep_freed_memory()
    size = port.chunk_size(batch.points) // (max(n, extra_rows, 1) * p)
    for rows, part in batch.parts(min(size, fronts_with_pairs(n, p, is_on_cpu(batch.points)))):
        fronts = part.loaded()
        if n == 0:
            nobody = port.full((fronts.ref.shape[0], 1), False, fronts.counts)
            fronts = Fronts(fronts.ref[:, None, :], nobody, fronts.ref)
        yield rows, fronts


def _gather(
    batch: Batch,
    tail: tuple[int, ...],
    work: Callable[[slice, Fronts], Array],
    dtype: object = None,
    rows_held: int = 0,
) -> Array:
    """The (B, *tail) results of work on each chunk."""
    xp, shape = batch.xp, (batch.points.shape[0], *tail)
    chunks = _chunks(batch, max(tail[0] if tail else 0, rows_held))
    if 0 not in shape:
        results = []
        for rows, fronts in chunks:
            with reporting(batch.report_from(rows.start), rows.stop - rows.start):
                results.append(work(rows, fronts))
        return results[0] if len(results) == 1 else xp.concat(results, axis=0)
    for _ in chunks:
        pass  # there is nothing to compute, but NaN is still an error
    return port.full(shape, 0, batch.points, xp.float64 if dtype is None else dtype)
