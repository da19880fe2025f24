"""What candidates would add to a front, for certain or in expectation."""

import math
from typing import Any

from ._backends import tuning
from ._backends.array import portable as port
from ._backends.array.arithmetic import Totals, box_volumes, is_extreme
from ._backends.base import Cells
from ._batch import Fronts
from ._call import Call
from ._decomposition import MAX_BOXES, decompose
from ._libraries import Array, namespace
from ._operation import Count, Operation, Result
from ._routes.dispatch import run


def _gains(call: Call) -> Array:
    return call.backend.improvement(call.batch, call.coordinates("candidates"))


def _expected_gains(call: Call, max_boxes: int) -> Array:
    batch, xp, (count, n, p) = call.batch, call.batch.xp, call.batch.points.shape
    mean, std = call.coordinates("mean", count_beyond_ref=True), call.numbers("std")
    call.refuse(xp.isinf(mean), "mean", "an infinite value")
    call.refuse(xp.isinf(std) | (std < 0), "std", "a negative or infinite value")
    if count == 0 or mean.shape[1] == 0:
        batch.loaded()
        return xp.zeros_like(mean[:, :, 0])
    at_once = min(port.chunk_size(mean), max_boxes // 16) / (tuning.expected_bounds(n, p) + 1)
    values = []
    for rows, part in batch.parts(int(at_once)):
        corners, _ = decompose(call.backend, part, Cells.NONDOMINATED, max_boxes)
        values.append(_over_cells(corners, part.loaded(), mean[rows, ...], std[rows, ...]))
    return xp.concat(values, axis=0)


IMPROVEMENT = Operation(
    "improvement", _gains, (Result(("c",)),), queries=("candidates",), may_offload=True
)
EXPECTED_IMPROVEMENT = Operation(
    "expected_improvement",
    _expected_gains,
    (Result(("c",)),),
    queries=("mean", "std"),
    options={"max_boxes": Count(least=0)},
)


def improvement(
    fronts: Any,
    candidates: Any,
    ref: Any,
    *,
    maximize: Any = False,
    mask: Any = None,
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """The volume that each of ``(..., c, p)`` candidates, alone, would add: ``(..., c)``.

    Batch axes broadcast. No boxes are stored, so memory does not grow with their number. Other
    arguments are those of `hypervolume`.

    >>> improvement([[1, 3], [3, 1]], [[2, 2], [3, 3], [0, 0]], ref=[4, 4])
    array([ 1.,  0., 11.])
    """
    shared = (maximize, mask, backend, workers, progress)
    return run(IMPROVEMENT, fronts, ref, shared, candidates=candidates)


def expected_improvement(
    fronts: Any,
    mean: Any,
    std: Any,
    ref: Any,
    *,
    max_boxes: int = MAX_BOXES,
    maximize: Any = False,
    mask: Any = None,
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Array:
    """The exact EHVI of Gaussian candidates with independent objectives, as ``(..., c)``.

    `mean` is ``(..., c, p)`` and `std` broadcasts against it; where `std` is 0 this is
    `improvement`. Candidates go through in blocks, against the boxes of a few fronts at a time,
    which `max_boxes` limits as in `boxes`. Other arguments are those of `hypervolume`.

    >>> expected_improvement([[1, 3], [3, 1]], [[2, 2]], 0.0, ref=[4, 4])
    array([1.])
    """
    shared = (maximize, mask, backend, workers, progress)
    return run(EXPECTED_IMPROVEMENT, fronts, ref, shared, mean=mean, std=std, max_boxes=max_boxes)


def _over_cells(corners: Array, fronts: Fronts, mean: Array, std: Array) -> Array:
    """Within a box the expectation is a product over axes of shortfall(upper) - shortfall(lower).

    Every corner is one of a front's n + 2 coordinates, so the costly function runs on those alone.
    """
    xp, (_, count, k, p), c = namespace(mean), corners.shape, mean.shape[1]
    ref = fronts.ref[:, None, :]
    grid = xp.sort(xp.concat([xp.full_like(ref, -xp.inf), fronts.points, ref], axis=1), axis=1)
    slots = [
        [port.count_up_to(grid[:, :, j], corners[side, :, :, j]) - 1 for j in range(p)]
        for side in (0, 1)
    ]
    budget = port.chunk_size(mean) // count
    width = min(max(budget // grid.shape[1], 16), 256)
    height, values = max(budget // (4 * min(width, c)), 16), []
    for start in range(0, c, width):
        run = slice(start, min(start + width, c))
        table = _shortfall(grid[:, :, None, :], mean[:, None, run, :], std[:, None, run, :])
        extreme = is_extreme(-table[:, -1, :, :], xp.zeros_like(fronts.ref))
        columns = [xp.asarray(table[..., j], copy=True) for j in range(p)]
        total = Totals(xp.zeros_like(mean[:, run, 0]))
        for first in range(0, k, height):
            cells = slice(first, min(first + height, k))
            lower, upper = (
                [
                    port.along_rows(column, slot[:, cells])
                    for column, slot in zip(columns, side, strict=True)
                ]
                for side in slots
            )
            total = total.plus(xp.sum(box_volumes(lower, upper, extreme), axis=1))
        values.append(total.value())
    return xp.concat(values, axis=1)


def _shortfall(limit: Array, mean: Array, std: Array) -> Array:
    """E[max(limit - Y, 0)] for a normal Y."""
    xp, gap = namespace(mean), limit - mean
    t = xp.abs(gap) / std
    tail = xp.exp(-t * t / 2) / math.sqrt(2 * math.pi) - t * port.erfc(t / math.sqrt(2)) / 2
    # NaN, from no spread or an infinite gap, means no tail.
    return port.positive_part(gap) + port.positive_part(std * tail)
