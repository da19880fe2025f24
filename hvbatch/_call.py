"""The door between public functions and backends: arguments in, results out."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _arguments as arguments
from . import _backends
from ._backends.base import Backend
from ._batch import Batch, locate
from ._libraries import Array, Home, namespace, to_numpy

NO_REF: Any = object()


@dataclass(frozen=True, slots=True)
class Call:
    backend: Backend
    batch: Batch
    home: Home
    queries: dict[str, Array]  # (B, c, p) float64 without NaN, in the user's signs

    def result(self, flat: Array) -> Array:
        """Gives a (B, ...) result the user's batch axes, library and device."""
        shape = (*self.batch.shape, *flat.shape[1:])
        return self.home.receive(namespace(flat).reshape(flat, shape))


@contextmanager
def open_call(
    fronts: Any,
    ref: Any,
    maximize: Any,
    mask: Any,
    backend: str | Backend,
    workers: int | None,
    progress: bool,
    *,
    queries: dict[str, Any] | None = None,
    exact: bool = True,
    may_offload: bool = False,
    home: Home | None = None,
) -> Iterator[Call]:
    """Validates the shared arguments and picks a backend.

    `queries` are further (..., c, p) arguments. `may_offload` lets "auto" send host data to a GPU.
    """
    points, own_rows = arguments.as_fronts(fronts)
    limits = None if ref is NO_REF else arguments.as_numbers(ref, "ref")
    if isinstance(fronts, list | tuple) and not fronts:
        points = np.empty((0, 0, limits.shape[-1] if limits is not None and limits.ndim else 1))
    arguments.check_fronts_shape(points.shape, exact=exact)
    *batch_axes, n, p = points.shape
    sign = arguments.as_signs(maximize, p)
    shapes = {"fronts": tuple(batch_axes)}
    if limits is not None:
        arguments.check_ref_shape(limits.shape, p)
        shapes["ref"] = limits.shape[:-1]
    if mask is not None:
        mask = arguments.as_mask(mask, n)
        shapes["mask"] = mask.shape[:-1]
    tables = {name: _as_queries(value, name, p) for name, value in (queries or {}).items()}
    shapes.update({name: table.shape[:-2] for name, table in tables.items()})
    shape = arguments.common_batch_shape(shapes)
    count, threads, home = math.prod(shape), arguments.as_workers(workers), home or Home.of(points)
    if not isinstance(backend, Backend):
        backend = _backends.choose(backend, home, (count, n, p) if may_offload else None)

    with ExitStack() as stack:
        stack.enter_context(np.errstate(all="ignore"))
        stack.enter_context(backend.scope())
        points = _flattened(backend.adopt(points), shape, (n, p))
        xp = namespace(points)
        sign = None if sign is None else backend.adopt(sign)
        if limits is not None:
            limits = xp.astype(backend.adopt(limits), xp.float64, copy=False)
            if not bool(xp.all(finite := xp.isfinite(limits))):
                came = to_numpy(limits)[~to_numpy(finite)].flat[0]
                raise ValueError(f"ref: expected finite numbers, got {came}")
            limits = _flattened(limits if sign is None else limits * sign, shape, (p,))
        masks = [
            _flattened(backend.adopt(m), shape, (n,)) for m in (mask, own_rows) if m is not None
        ]
        mask = masks[0] & masks[1] if len(masks) == 2 else masks[0] if masks else None
        for name, table in tables.items():
            table = xp.astype(backend.adopt(table), xp.float64, copy=False)
            tables[name] = _flattened(table, shape, table.shape[-2:])
            refuse_queries(xp.isnan(tables[name]), name, "NaN", shape)

        report = stack.enter_context(_progress_bar(count)) if progress else None
        batch = Batch(points, limits, sign, mask, shape, threads, report)
        yield Call(backend, batch, home, tables)


def refuse_queries(is_bad: Array, name: str, cause: str, shape: tuple[int, ...]) -> None:
    if bool(namespace(is_bad).any(is_bad)):
        front, row, _ = np.argwhere(to_numpy(is_bad))[0]
        raise ValueError(f"{name}: {cause} in {locate(front, shape)}, row {row}")


def _as_queries(value: Any, name: str, p: int) -> Array:
    table = arguments.as_numbers(value, name)
    if table.ndim < 2 or table.shape[-1] != p:
        raise ValueError(f"{name}: expected shape (..., c, {p}), got {tuple(table.shape)}")
    return table


def _flattened(array: Array, shape: tuple[int, ...], tail: tuple[int, ...]) -> Array:
    """The array as (B, *tail), a view wherever its layout allows."""
    xp, count = namespace(array), math.prod(shape)
    if math.prod(array.shape) != count * math.prod(tail) or 0 in tail:
        array = xp.broadcast_to(array, (*shape, *tail))
    return xp.reshape(array, (count, *tail))


@contextmanager
def _progress_bar(total: int) -> Iterator[Any]:
    from tqdm import tqdm

    with tqdm(total=total, unit="front") as bar:
        yield lambda finished: bar.update(finished - bar.n)
        bar.update(total - bar.n)
