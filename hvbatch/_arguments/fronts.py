"""The forms that fronts come in: one array, a masked array, or a list of tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._core.libraries import Array, beside, namespace, reshaped, take, to_numpy
from .arrays import able_to_hold_floats, as_points


class Tables(list[Array]):
    """Checked (n_i, p) fronts of one library."""

    def has_one_dtype(self) -> bool:
        dtype = self[0].dtype
        return all(table.dtype == dtype for table in self)


def is_list_of_fronts(fronts: Any) -> bool:
    is_boxed = isinstance(fronts, np.ndarray) and fronts.dtype == object and fronts.ndim == 1
    if not (is_boxed or isinstance(fronts, (list, tuple))):
        return False
    for item in fronts:
        if not _is_empty_list(item):
            return _depth(item) == 2
    return False


def _is_empty_list(item: Any) -> bool:
    return not item if isinstance(item, (list, tuple)) else getattr(item, "shape", None) == (0,)


def _depth(item: Any) -> int:
    if hasattr(item, "shape"):
        return len(item.shape)
    if isinstance(item, (str, bytes, Mapping)) or not hasattr(item, "__getitem__"):
        return 0
    return 1 + (_depth(item[0]) if len(item) else 0) if hasattr(item, "__len__") else 0


def shape_if_empty(fronts: Any) -> tuple[int, ...] | None:
    """The batch axes of fronts that have no row to show their objectives."""
    if isinstance(fronts, (list, tuple)):
        return (len(fronts),) if all(map(_is_empty_list, fronts)) else None
    return () if type(fronts) is np.ndarray and fronts.shape == (0,) else None


def as_tables(fronts: Any, *, has_mask: bool, name: str = "fronts") -> Tables | None:
    """The fronts, one array each, if they came as a sequence of tables."""
    if not is_list_of_fronts(fronts):
        return None
    # Checking each of many thousand plain arrays by name would cost more than scoring them.
    if all(type(item) is np.ndarray and item.dtype.kind == "f" for item in fronts):
        tables = Tables(fronts)
    else:
        tables = Tables(
            _as_table(item, f"{name}[{index}]", has_mask) for index, item in enumerate(fronts)
        )
    first = next(table for table in tables if table.shape != (0,))
    row_shape, xp = first.shape[1:], namespace(first)
    for index, table in enumerate(tables):
        if table.shape[1:] != row_shape:
            if table.shape != (0,):
                raise ValueError(
                    f"{name}[{index}]: expected shape (n, {row_shape[0]}) like the first front, "
                    f"got {tuple(table.shape)}"
                )
            tables[index] = first[:0, :]
        elif type(table) is not type(first) and namespace(table) is not xp:
            raise TypeError(f"{name}[{index}]: expected every front in one array library")
    return tables


def _as_table(item: Any, name: str, has_mask: bool) -> Array:
    table = as_points(item, name, has_mask=has_mask)
    return np.ma.array(table, mask=item.mask) if np.ma.is_masked(item) else table


def as_fronts(fronts: Any, name: str, *, has_mask: bool) -> tuple[Array, np.ndarray | None]:
    """The points of Tables or of one array, and a mask if their form implies one."""
    if isinstance(fronts, Tables):
        return _padded(fronts)
    points = as_points(fronts, name, has_mask=has_mask)
    is_masked = points is not fronts and np.ma.is_masked(fronts) and points.ndim > 1
    return points, _unmasked_rows(fronts) if is_masked else None


def as_sets(sets: Any, name: str) -> tuple[Array, np.ndarray | None]:
    """A point, a set or several as (..., m, p), and a mask if absent rows repeat another."""
    tables = as_tables(sets, has_mask=False, name=name)
    points, own_rows = as_fronts(tables or sets, name, has_mask=False)
    if own_rows is None:
        return points[None, :] if points.ndim == 1 else points, None
    if not own_rows.any(axis=-1).all():
        raise ValueError(f"{name}: a set is empty; each needs a point")
    rows = np.arange(own_rows.size).reshape(own_rows.shape)
    spare = np.take_along_axis(rows, own_rows.argmax(axis=-1, keepdims=True), axis=-1)
    flat = reshaped(points, (own_rows.size, points.shape[-1]))
    return reshaped(take(flat, np.where(own_rows, rows, spare).ravel()), points.shape), own_rows


def _unmasked_rows(points: np.ndarray) -> Array:
    return ~np.ma.getmaskarray(points).all(axis=-1)


def _padded(tables: Tables) -> tuple[Array, np.ndarray | None]:
    """The tables as one (len, longest, p) array, and the mask of their own rows if needed."""
    lengths = np.array([int(table.shape[0]) for table in tables])
    longest, rows = int(lengths.max()), _joined(tables)
    shape, slot = (len(tables), longest, rows.shape[1]), np.arange(longest)
    is_own = slot < lengths[:, None]
    if lengths.min() < longest:
        index = np.where(is_own, (np.cumsum(lengths) - lengths)[:, None] + slot, 0)
        rows = take(rows, index.ravel())
    if np.ma.MaskedArray in map(type, tables):
        is_own[is_own] = np.concatenate([_unmasked_rows(table) for table in tables])
        rows = np.asarray(rows)
    return namespace(rows).reshape(rows, shape), None if is_own.all() else is_own


def _joined(tables: Tables) -> Array:
    if tables.has_one_dtype():
        return namespace(tables[0]).concat(list(tables), axis=0)
    # A library's own common type for integers and floats may be too narrow for the integers.
    return np.concatenate([able_to_hold_floats(np.asarray(to_numpy(table))) for table in tables])


def both_masks(mask: Array | None, own_rows: np.ndarray | None) -> Array | None:
    if mask is None or own_rows is None:
        return own_rows if mask is None else mask
    return mask & beside(own_rows, mask)
