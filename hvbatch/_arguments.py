"""Turns what users pass into arrays and settings, or into an error that names the cause."""

import numbers
import operator
import os
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import array_api_compat as compat
import numpy as np

from ._libraries import Array, is_lazy, is_traced, namespace, take_rows, to_numpy

MAX_OBJECTIVES = 32


def is_array(value: object) -> bool:
    return compat.is_array_api_obj(value) and not isinstance(value, np.generic)


def as_array(value: Any, name: str) -> Array:
    """An array of any dtype, in its own library if it has one."""
    if type(value) is np.ndarray:
        return value
    if is_traced(value):
        raise TypeError(
            f"{name}: got a traced JAX value; only the fronts, ref and mask of hypervolume() "
            "can be traced by jax.jit, jax.vmap and jax.grad"
        )
    if is_lazy(value):
        raise TypeError(
            f"{name}: got a Dask array; only hypervolume and contributions of Dask fronts are "
            "lazy, so call .compute() first"
        )
    if isinstance(value, np.ma.MaskedArray) and value.dtype.kind in "fiu":
        return np.where(np.ma.getmaskarray(value), np.nan, np.asarray(value))
    if is_array(value) and not isinstance(value, np.ndarray):
        return value
    try:
        return np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name}: expected rows of equal length ({error})") from None


def as_numbers(value: Any, name: str) -> Array:
    """An array of real numbers, in its own library if it has one."""
    array = as_array(value, name)
    if not isinstance(array, np.ndarray):
        is_real = namespace(array).isdtype(array.dtype, ("real floating", "integral", "bool"))
    elif array.dtype == object:
        for item in array.flat:
            if not isinstance(item, numbers.Real | Decimal):
                raise TypeError(f"{name}: expected real numbers, got {item!r:.60}")
        return array.astype(np.float64)
    else:
        is_real = array.dtype.kind in "fiub"
    if not is_real:
        came = "text" if getattr(array.dtype, "kind", "") in ("U", "S", "T") else array.dtype
        raise TypeError(f"{name}: expected real numbers, got {came}")
    return array


def list_of_fronts(fronts: Any) -> list[Array] | None:
    """The fronts, one array each, if they came as a sequence of tables."""
    is_boxed = isinstance(fronts, np.ndarray) and fronts.dtype == object and fronts.ndim == 1
    if not (is_boxed or isinstance(fronts, list | tuple)) or len(fronts) == 0:
        return None
    sample = next((item for item in fronts if not _is_empty_list(item)), None)
    if _depth(sample) != 2:
        return None
    # Checking each of many thousand plain arrays by name would cost more than scoring them.
    if all(type(item) is np.ndarray and item.dtype.kind == "f" for item in fronts):
        tables = list(fronts)
    else:
        tables = [
            item if is_traced(item) else as_numbers(item, f"fronts[{index}]")
            for index, item in enumerate(fronts)
        ]
    first = next(table for table in tables if table.shape != (0,))
    row_shape, xp = first.shape[1:], namespace(first)
    for index, table in enumerate(tables):
        if table.shape[1:] != row_shape:
            if table.shape != (0,):
                raise ValueError(
                    f"fronts[{index}]: expected shape (n, {row_shape[0]}) like the first front, "
                    f"got {tuple(table.shape)}"
                )
            tables[index] = first[:0, :]
        elif type(table) is not type(first) and namespace(table) is not xp:
            raise TypeError(f"fronts[{index}]: expected every front in one array library")
    return tables


def _is_empty_list(item: object) -> bool:
    return (isinstance(item, list | tuple) and not item) or getattr(item, "shape", None) == (0,)


def _depth(item: Any) -> int:
    if isinstance(item, list | tuple):
        return 1 + (_depth(item[0]) if item else 0)
    return getattr(item, "ndim", 0)


def padded(tables: Sequence[Array]) -> tuple[Array, Array | None]:
    """The tables as one (len, longest, p) array, and the mask of their own rows if needed."""
    xp = namespace(tables[0])
    lengths = np.array([table.shape[0] for table in tables])
    longest, rows = int(lengths.max()), xp.concat(list(tables), axis=0)
    shape = (len(tables), longest, rows.shape[1])
    if lengths.min() == longest:
        return xp.reshape(rows, shape), None
    slot = np.arange(longest)
    is_own = slot < lengths[:, None]
    index = np.where(is_own, (np.cumsum(lengths) - lengths)[:, None] + slot, 0).ravel()
    return xp.reshape(take_rows(rows, index), shape), is_own


def as_fronts(fronts: Any) -> tuple[Array, Array | None]:
    """The points, and a mask if their form implies one."""
    if tables := list_of_fronts(fronts):
        return padded(tables)
    points = as_numbers(fronts, "fronts")
    if isinstance(fronts, np.ma.MaskedArray) and fronts.ndim > 1:
        return points, ~np.ma.getmaskarray(fronts).all(axis=-1)
    return points, None


def check_fronts_shape(shape: tuple[int, ...], *, exact: bool = True) -> None:
    if len(shape) < 2:
        raise ValueError(
            f"fronts: expected shape (..., n, p), n points in p objectives, got {tuple(shape)}"
        )
    if shape[-1] == 0:
        raise ValueError(f"fronts: expected at least one objective, got shape {tuple(shape)}")
    if exact and shape[-1] > MAX_OBJECTIVES:
        raise ValueError(
            f"fronts: expected at most {MAX_OBJECTIVES} objectives, got {shape[-1]} in shape "
            f"{tuple(shape)}. Is the array transposed? Points are rows. If not, "
            "estimate_hypervolume takes more objectives"
        )


def check_ref_shape(shape: tuple[int, ...], p: int) -> None:
    if shape and shape[-1] != p:
        raise ValueError(
            f"ref: expected a scalar or shape (..., {p}) for {p} objectives, got {tuple(shape)}"
        )


def check_mask_shape(shape: tuple[int, ...], n: int) -> None:
    if not shape or shape[-1] != n:
        raise ValueError(f"mask: expected shape (..., {n}), a flag per point, got {tuple(shape)}")


def as_mask(mask: Any, n: int) -> Array:
    array = as_array(mask, "mask")
    xp = namespace(array)
    check_mask_shape(array.shape, n)
    if array.dtype != xp.bool and n:
        raise TypeError(f"mask: expected booleans, got {array.dtype}")
    return xp.astype(array, xp.bool, copy=False)


def common_batch_shape(shapes: dict[str, tuple[int, ...]]) -> tuple[int, ...]:
    distinct = {tuple(shape) for shape in shapes.values() if shape}
    if len(distinct) <= 1:
        return distinct.pop() if distinct else ()
    try:
        return np.broadcast_shapes(*distinct)
    except ValueError:
        came = ", ".join(f"{tuple(shape)} in {name}" for name, shape in shapes.items() if shape)
        raise ValueError(f"expected batch axes that broadcast together, got {came}") from None


def as_signs(maximize: Any, p: int) -> np.ndarray | None:
    """-1 for maximised objectives and 1 for the others; None if all are minimised."""
    if maximize is False:
        return None
    flags = to_numpy(as_array(maximize, "maximize"))
    if flags.dtype != bool:
        raise TypeError(
            f"maximize: expected a bool or one bool per objective, got {maximize!r:.60}"
        )
    if flags.shape not in ((), (p,)):
        raise ValueError(f"maximize: expected one bool or {p} of them, got shape {flags.shape}")
    return np.where(flags, -1.0, np.ones(p)) if flags.any() else None


def as_count(value: Any, name: str, *, least: int) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"{name}: expected an integer, got {value!r:.60}")
    if (count := operator.index(value)) < least:
        raise ValueError(f"{name}: expected at least {least}, got {count}")
    return count


def as_batch_shape(value: Any) -> tuple[int, ...]:
    sizes = value if isinstance(value, Sequence) else (value,)
    return tuple(as_count(size, "batch_shape", least=0) for size in sizes)


def as_generator(seed: Any) -> "np.random.Generator":
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"seed: expected None, an integer from 0 up or a Generator, got {seed!r:.60}"
        ) from None


def check_choice(value: object, name: str, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name}: expected one of {', '.join(map(repr, choices))}, got {value!r}")


def as_workers(workers: Any) -> int:
    if workers is not None:
        return min(as_count(workers, "workers", least=1), 4096)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    cap = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return min(cores or 1, int(cap)) if cap.isdecimal() and int(cap) else cores or 1
