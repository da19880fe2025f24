"""A walk whose pool of bounds grows as it needs to, for NumPy, PyTorch and CuPy."""

from collections.abc import Iterator

import numpy as np

from . import portable as port
from .progress import Meter
from .round import Bounds, Boxes, Queries, roots, step
from .tables import Tables


def walk(
    tables: Tables,
    queries: Queries | None = None,
    start: Bounds | None = None,
    meter: Meter | None = None,
) -> Iterator[Boxes]:
    """From `start`, or from the reference point for each front or query."""
    if start is None:
        owners = tables.count if queries is None else queries.front.shape[0]
        start = roots(tables, port.arange(owners, tables.source))
        meter = meter or (meter_for(tables) if queries is None else None)
    pool = [start]
    block = port.block_size(start.owner)
    while pool:
        # Last in, first out: the pool stays small however many boxes there are.
        bounds = pool.pop()
        if bounds.owner.shape[0] > block:
            # Cutting between owners keeps each one's sums independent of the rest of the batch.
            cut = int(tables.xp.searchsorted(bounds.owner, bounds.owner[block : block + 1])[0])
            pool.append(bounds.rows(slice(cut or block, None)))
            bounds = bounds.rows(slice(cut or block))
        boxes, children, count = step(tables, bounds, queries, port.compact)
        yield boxes
        if meter:
            meter.advance(bounds.owner.shape[0])
        if count:
            pool.append(children)


def meter_for(tables: Tables, walks: int = 1) -> Meter:
    """For a job that takes so many whole walks."""
    return Meter(lambda width: walks * _forecast(tables, width))


def _forecast(tables: Tables, width: int) -> float:
    """Estimates the bounds in a whole walk, from a stratified sample of `width` at each depth."""
    rng, weight, total = np.random.default_rng(0), 1.0, 0.0
    bounds = roots(tables, port.arange(tables.count, tables.source))
    while size := bounds.owner.shape[0]:
        total += weight * size
        if size > width:
            places = (np.arange(width) + rng.random(width)) * (size / width)
            kept = port.constant(places.astype(np.int64), bounds.owner)
            bounds = Bounds(port.rows_at(bounds.owner, kept), port.rows_at(bounds.corner, kept))
            weight *= size / width
        bounds = step(tables, bounds, None, port.compact)[1]
    return total
