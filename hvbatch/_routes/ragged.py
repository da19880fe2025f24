"""Runs fronts of like length together, so that one long front does not pad all the others."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._arguments.fronts import Tables
from .._arguments.request import Request, as_arguments
from .._arguments.shapes import Sizes, sizes_of, tail_of
from .._backends import tuning
from .._core.batch import Origin
from .._core.libraries import Array, beside, namespace, take
from . import deferred
from .operation import Operation, Result


def is_needed(tables: Tables) -> bool:
    lengths = [table.shape[0] for table in tables]
    if len(lengths) * max(lengths) > max(tuning.PADDING_MAX, tuning.PADDING_FACTOR * sum(lengths)):
        return True
    # Only NumPy can join unlike types without rounding an integer.
    return not isinstance(tables[0], np.ndarray) and not tables.has_one_dtype()


def run(
    operation: Operation, request: Request, route: Callable[[Operation, Request], list[Array]]
) -> list[Array]:
    tables = request.arrays["fronts"]
    others = as_arguments(request.arrays)
    whole = (len(tables), max(table.shape[0] for table in tables), tables[0].shape[1])
    shapes = {"fronts": whole, **{name: array.shape for name, array in others.items()}}
    sizes = sizes_of(shapes, exact=operation.exact)
    if deferred.is_known([*tables, *others.values(), *request.options.values()]):
        deferred.check_early(operation, request.with_arrays(**others), sizes)
        request = deferred.with_draws_reserved(operation, request, sizes)

    places = np.arange(math.prod(sizes.batch)).reshape(sizes.batch)
    groups, parts = _groups(tables), []
    for group in groups:
        members = Tables(tables[index] for index in group)
        longest = max(table.shape[0] for table in members)
        arrays = {name: _part(name, array, group, longest) for name, array in others.items()}
        origin = Origin(sizes.batch, places[..., group].ravel())
        part = request._replace(arrays={"fronts": members, **arrays}, origin=origin)
        parts.append(route(operation, part))
    return [
        _assembled(result, pieces, groups, sizes)
        for result, *pieces in zip(operation.results, *parts, strict=True)
    ]


def _groups(tables: Tables) -> list[np.ndarray]:
    """Within each, lengths differ by less than a factor of 2."""
    groups: dict[Any, list[int]] = {}
    for index, table in enumerate(tables):
        groups.setdefault((int(table.shape[0]).bit_length(), table.dtype), []).append(index)
    return [np.array(group) for group in groups.values()]


def _part(name: str, array: Array, group: np.ndarray, longest: int) -> Array:
    if tail_of(name) == ("n",) and array.ndim:
        array = array[..., :longest]
    axis = array.ndim - len(tail_of(name)) - 1  # the last batch axis, along which the list runs
    return take(array, group, axis) if axis >= 0 and array.shape[axis] > 1 else array


def _assembled(
    result: Result, pieces: list[Array], groups: list[np.ndarray], sizes: Sizes
) -> Array:
    axis, shape = len(sizes.batch) - 1, (*sizes.batch, *sizes.of(result.axes))
    if isinstance(pieces[0], np.ndarray):
        # Writing in place needs no second copy of the result.
        whole = np.empty(shape, pieces[0].dtype)
        for group, piece in zip(groups, pieces, strict=True):
            at: tuple[Any, ...] = (*[slice(None)] * axis, group)
            if "n" in result.axes:
                whole[*at, piece.shape[axis + 1] :] = _filling(result, piece, axis + 1)
                at = (*at, slice(piece.shape[axis + 1]))
            whole[at] = piece
        return whole
    xp = namespace(pieces[0])
    if "n" in result.axes:
        pieces = [_lengthened(result, piece, axis + 1, sizes.n) for piece in pieces]
    return take(xp.concat(pieces, axis=axis), np.argsort(np.concatenate(groups)), axis)


def _filling(result: Result, piece: Array, axis: int) -> Array:
    """What follows the piece's rows, in a shape that broadcasts."""
    if result.padding is None and piece.shape[axis]:
        return take(piece, np.array([piece.shape[axis] - 1]), axis)
    return namespace(piece).astype(beside(np.array(result.padding or 0), piece), piece.dtype)


def _lengthened(result: Result, piece: Array, axis: int, n: int) -> Array:
    xp, shape = namespace(piece), list(piece.shape)
    shape[axis] = n - shape[axis]
    return xp.concat(
        [piece, xp.broadcast_to(_filling(result, piece, axis), tuple(shape))], axis=axis
    )
