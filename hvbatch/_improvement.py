"""What candidates would add to a front, for certain or in expectation."""

import math
from typing import Any

from . import _arguments as arguments
from ._backends import tuning
from ._backends.array import portable as port
from ._backends.array.arithmetic import Totals, box_volumes, is_extreme
from ._backends.base import Cells
from ._batch import Fronts
from ._call import open_call, refuse_queries
from ._decomposition import MAX_BOXES, decompose
from ._libraries import Array, namespace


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
    queries = {"candidates": candidates}
    with open_call(
        fronts, ref, maximize, mask, backend, workers, progress, queries=queries, may_offload=True
    ) as call:
        candidates = call.batch.minimised(call.queries["candidates"])
        return call.result(call.backend.improvement(call.batch, candidates))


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
    max_boxes = arguments.as_count(max_boxes, "max_boxes", least=0)
    mean, std = arguments.as_numbers(mean, "mean"), arguments.as_numbers(std, "std")
    if any(
        own not in (1, wanted)
        for own, wanted in zip(std.shape[::-1][:2], mean.shape[::-1], strict=False)
    ):
        raise ValueError(
            f"std: expected a shape that broadcasts to mean's {tuple(mean.shape)}, got "
            f"{tuple(std.shape)}"
        )
    queries = {
        "mean": mean,
        "std": namespace(std).broadcast_to(std, (*std.shape[:-2], *mean.shape[-2:])),
    }
    with open_call(
        fronts, ref, maximize, mask, backend, workers, progress, queries=queries
    ) as call:
        batch, xp, (count, n, p) = call.batch, call.batch.xp, call.batch.points.shape
        mean, std = batch.minimised(call.queries["mean"]), call.queries["std"]
        refuse_queries(xp.isinf(mean), "mean", "an infinite value", batch.shape)
        refuse_queries(
            xp.isinf(std) | (std < 0), "std", "a negative or infinite value", batch.shape
        )
        if count == 0 or mean.shape[1] == 0:
            batch.loaded()
            return call.result(xp.zeros_like(mean[:, :, 0]))
        at_once = min(port.chunk_size(mean), max_boxes // 16) / (tuning.expected_bounds(n, p) + 1)
        values = []
        for rows, part in batch.parts(int(at_once)):
            corners, _ = decompose(call.backend, part, Cells.NONDOMINATED, max_boxes)
            values.append(_over_cells(corners, part.loaded(), mean[rows, ...], std[rows, ...]))
        return call.result(xp.concat(values, axis=0))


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
