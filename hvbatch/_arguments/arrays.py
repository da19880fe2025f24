"""Any value as an array, without changing a number on the way."""

import math
import numbers
from decimal import Decimal
from typing import Any, NamedTuple

import array_api_compat as compat
import numpy as np

from .._core.batch import EXACT_INTEGERS
from .._core.libraries import Array, has_any, namespace, to_numpy
from .._core.tracing import is_lazy
from .labels import is_pandas


def is_array(value: object) -> bool:
    """Whether hvbatch can work in the value's own library."""
    return (
        compat.is_array_api_obj(value)
        and not isinstance(value, np.generic)
        and not _is_partial(value)
    )


def _is_partial(value: Any) -> bool:
    """MLX's arrays, for one, claim the Array API but have no `device`. NumPy reads those."""
    return hasattr(type(value), "__array_namespace__") and not (
        hasattr(value, "device") or compat.is_jax_array(value)
    )


def holds_objects(value: object) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == object


def as_array(value: Any, name: str) -> Array:
    """An array of any dtype, in its own library if it has one. Masked entries become NaN."""
    if type(value) is np.ndarray:
        return value
    if isinstance(value, np.ma.MaskedArray):
        data, is_masked = np.asarray(value), np.ma.getmaskarray(value)
        if data.dtype.kind not in "fiubO" or not is_masked.any():
            return data
        return np.where(is_masked, np.nan, able_to_hold_floats(data))
    if is_array(value) and not isinstance(value, np.ndarray):
        return value
    if _is_partial(value) and "bfloat16" in str(value.dtype):  # which NumPy lacks
        value = value.astype(value.__array_namespace__().float32)
    try:
        return np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name}: expected rows of equal length ({error})") from None


def able_to_hold_floats(array: np.ndarray) -> np.ndarray:
    """Integers as float64, or as objects if that might round them."""
    if array.dtype.kind not in "iub":
        return array
    floats = array.astype(np.float64)
    return array.astype(object) if _reaches_inexact_integers(floats) else floats


def _reaches_inexact_integers(floats: np.ndarray) -> bool:
    size = np.abs(floats)
    return has_any(large := size >= EXACT_INTEGERS) and has_any(size[large] < np.inf)


def as_numbers(value: Any, name: str) -> Array:
    """An array of real numbers, in its own library if it has one. Objects round to float64."""
    array = as_array(value, name)
    if holds_objects(array):
        return unboxed(array, name).floats
    _check_real(array, name)
    return array


def as_points(value: Any, name: str, *, has_mask: bool = False) -> Array:
    """As `as_numbers`, but what float64 cannot hold stays, in an array of objects.

    Whether that matters depends on the mask and the reference, so the caller decides.
    """
    if type(value) is np.ndarray and value.dtype.kind == "f":
        return value
    array = as_array(value, name)
    if isinstance(array, np.ndarray):
        kind = array.dtype.kind
        # NumPy gives mixed items one type, which turns integers into floats and numbers into text.
        if (isinstance(value, list | tuple) or hasattr(value, "columns")) and (
            _reaches_inexact_integers(array) if kind == "f" else has_mask and kind in "USc"
        ):
            array = _as_objects(value)
        if array.dtype == object:
            may_hide = array.ndim > 1 and (has_mask or np.ma.is_masked(value))
            floats, is_rounded, is_stray = unboxed(array, None if may_hide else name)
            return array if is_rounded.any() or is_stray.any() else floats
    _check_real(array, name)
    return array


def _as_objects(value: Any) -> np.ndarray:
    if is_pandas(value):
        return value.to_numpy(dtype=object)
    # Other data frames give up their integers only row by row.
    return np.array(value.rows() if hasattr(value, "rows") else value, dtype=object)


def _check_real(array: Array, name: str) -> None:
    if isinstance(array, np.ndarray) or is_lazy(array):
        is_real = array.dtype.kind in "fiubO"
    else:
        is_real = namespace(array).isdtype(array.dtype, ("real floating", "integral", "bool"))
    if not is_real:
        came = "text" if getattr(array.dtype, "kind", "") in ("U", "S", "T") else array.dtype
        raise TypeError(f"{name}: expected real numbers, got {came}")


class Unboxed(NamedTuple):
    floats: np.ndarray
    is_rounded: np.ndarray  # an integer that float64 does not hold
    is_stray: np.ndarray  # no real number; NaN stands in


def unboxed(objects: np.ndarray, name: str | None = None) -> Unboxed:
    """An array of objects as float64. Given a name, anything but real numbers is its error."""
    floats = np.full(objects.size, np.nan)
    is_rounded, is_stray = np.zeros((2, objects.size), bool)
    for index, item in enumerate(objects.flat):
        if type(item) is float:
            floats[index] = item
        elif isinstance(item, numbers.Real | Decimal | np.bool_):
            floats[index] = value = _nearest_float(item)
            is_rounded[index] = isinstance(item, numbers.Integral) and value != int(item)
        elif name is None:
            is_stray[index] = True
        else:
            raise TypeError(f"{name}: expected real numbers, got {item!r:.60}")
    return Unboxed(*(array.reshape(objects.shape) for array in (floats, is_rounded, is_stray)))


def _nearest_float(number: Any) -> float:
    try:
        return float(number)
    except OverflowError:
        return math.inf if number > 0 else -math.inf


def as_violation(violation: Any) -> Array:
    """Rows of unequal lengths are filled with NaN, which is an error beside a point."""
    if isinstance(violation, list | tuple) and all(hasattr(row, "__len__") for row in violation):
        rows = [to_numpy(as_numbers(row, "violation")) for row in violation]
        if len({row.shape for row in rows}) > 1 and all(row.ndim == 1 for row in rows):
            violation = np.full((len(rows), max(map(len, rows))), np.nan)
            for padded, row in zip(violation, rows, strict=True):
                padded[: len(row)] = row
    array = as_numbers(violation, "violation")
    if array.dtype == namespace(array).bool:
        raise TypeError("violation: expected numbers, at most 0 where feasible, got booleans")
    return array


def as_sizes(k: Any) -> Array:
    array = as_array(k, "k")
    is_own = isinstance(array, np.ndarray) or is_lazy(array)
    if not (
        array.dtype.kind in "iu" if is_own else namespace(array).isdtype(array.dtype, "integral")
    ):
        raise TypeError(f"k: expected an integer or an array of them, got {array.dtype}")
    return array


def as_mask(mask: Any) -> Array:
    """Booleans. A flag that is itself masked marks an absent row."""
    array = as_array(mask.filled(False) if np.ma.isMaskedArray(mask) else mask, "mask")
    xp = namespace(array)
    if array.dtype == xp.bool:
        return array
    if 0 not in array.shape[-1:]:
        raise TypeError(f"mask: expected booleans, got {array.dtype}")
    return xp.astype(array, xp.bool)
