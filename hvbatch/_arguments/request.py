"""One call's arguments, and the checks that every route makes on them."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .._core.batch import Origin
from .._core.libraries import Array
from . import labels
from .arrays import as_mask, as_numbers, as_points, as_sizes, as_violation
from .fronts import as_fronts, as_sets, as_tables, both_masks, shape_if_empty
from .shapes import Shape, Sizes, sizes_of, tail_of


class Request(NamedTuple):
    arrays: dict[str, Any]  # fronts, then those given of the queries, ref and mask
    maximize: Any
    backend: Any
    workers: int | None
    progress: bool
    options: dict[str, Any]  # the function's own
    origin: Origin | None = None

    def with_arrays(self, **arrays: Any) -> "Request":
        return self._replace(arrays={**self.arrays, **arrays})


def matched_by_name(request: Request) -> Request:
    """Puts data frames and series in the order of the first argument that has labels."""
    if not labels.may_have_labels():
        return request
    arrays = dict(request.arrays)
    by_row = {name: arrays.pop(name) for name in ("violation", "mask") if name in arrays}
    names = labels.first_labels([*arrays.values(), request.maximize])
    if names is None:
        return request
    arrays = {name: labels.in_order(value, names) for name, value in arrays.items()}
    queries = [name for name in arrays if name not in ("fronts", "ref", "k")]
    for name in queries[1:]:
        arrays[name] = labels.in_order(
            arrays[name], labels.first_labels([arrays[queries[0]]], -2), -2
        )
    arrays |= {name: labels.rows_in_order(rows, arrays["fronts"]) for name, rows in by_row.items()}
    return request._replace(arrays=arrays, maximize=labels.in_order(request.maximize, names))


def _hides_rows(arrays: dict[str, Any]) -> bool:
    return "mask" in arrays or "violation" in arrays


def with_tables(request: Request) -> Request:
    """Makes a list of fronts into Tables."""
    tables = as_tables(request.arrays["fronts"], has_mask=_hides_rows(request.arrays))
    return request.with_arrays(fronts=tables) if tables else request


def as_arguments(given: dict[str, Any]) -> dict[str, Array]:
    """All array arguments but the fronts."""
    arrays, own_rows = {}, None
    for name, value in given.items():
        if name == "best":
            arrays[name], own_rows = as_sets(value, name)
        elif name != "fronts":
            arrays[name] = _as_argument(name, value)
    if own_rows is not None and "counted" in arrays:
        arrays["counted"] = both_masks(arrays["counted"], own_rows)
    return arrays


def _as_argument(name: str, value: Any) -> Array:
    if name in ("mask", "counted"):
        return as_mask(value)
    if name == "violation":
        return as_violation(value)
    if name == "k":
        return as_sizes(value)
    return as_numbers(value, name) if name == "ref" else as_points(value, name)


def checked_arrays(
    given: dict[str, Any], *, exact: bool, is_traced: bool = False
) -> tuple[dict[str, Array], Sizes]:
    """The arguments as arrays whose shapes fit. Their values are not looked at."""
    fronts = given["fronts"]
    points, own_rows = as_fronts(fronts, "fronts", has_mask=_hides_rows(given))
    arrays = {"fronts": points, **as_arguments(given)}
    if (batch := shape_if_empty(fronts)) is not None:
        others = (a for n, a in arrays.items() if n != "fronts" and "p" in tail_of(n) and a.ndim)
        arrays["fronts"] = np.empty((*batch, 0, next((a.shape[-1] for a in others), 1)))
    shapes = [(name, array.shape) for name, array in arrays.items()]
    sizes = sizes_of(dict(shapes), exact=exact) if is_traced else known_sizes(exact, *shapes)
    if own_rows is not None:
        arrays["mask"] = both_masks(arrays.get("mask"), own_rows)
    return arrays, sizes


@lru_cache(maxsize=64)
def known_sizes(exact: bool, *shapes: tuple[str, Shape]) -> Sizes:
    """An optimiser asks about the same shapes every generation. Traced ones may be symbols."""
    return sizes_of(dict(shapes), exact=exact)
