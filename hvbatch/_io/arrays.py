"""NumPy's .npy and .npz, never unpickled."""

import io
import math
import tokenize

import numpy as np

from .._core.batch import ROUNDED, as_floats
from .._core.warnings import warn_caller
from .source import Source
from .table import (
    SKIP_HINT,
    Labelled,
    Options,
    choose_columns,
    group_rows,
    warn_of_bookkeeping,
    without_failed,
)
from .unpack import DAMAGE, ZIP

_EMPTY_FRONTS_MAX = 1_000_000  # a header alone can claim any number


def is_numpy_file(data: bytes) -> bool:
    return data.startswith((b"\x93NUMPY", ZIP))


def read_arrays(source: Source, data: bytes, options: Options) -> list[Labelled]:
    try:
        loaded = np.load(io.BytesIO(data), allow_pickle=False)
        arrays = {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    except (*DAMAGE, SyntaxError, TypeError, MemoryError, tokenize.TokenError) as error:
        is_pickle = "pickle" in str(error)
        cause = "it holds Python objects, which are never unpickled" if is_pickle else error
        raise source.error(f"cannot read the array: {cause}") from None
    fronts = [
        front
        for name, array in arrays.items()
        for front in _fronts_of(source, name, array, options)
    ]
    if not fronts:
        raise source.error("no points")
    rows = sum(len(front.points) for front in fronts)
    return without_failed(fronts, rows) if options.skip_failed else fronts


def _fronts_of(source: Source, name: str, array: np.ndarray, options: Options) -> list[Labelled]:
    where = f"array {name!r}: " if name else ""
    array = np.asarray(array)
    if array.dtype.kind not in "fiu" or array.ndim < 2:
        raise source.error(
            f"{where}expected real numbers shaped (..., n, p), got {array.dtype} {array.shape}"
        )
    if options.by and array.ndim > 2:
        raise source.error(f"{where}--by needs a table of two axes, got shape {array.shape}")
    *batch, n, width = array.shape
    if array.size == 0 and max(math.prod(batch), width) > _EMPTY_FRONTS_MAX:
        raise source.error(f"{where}no points in shape {array.shape}")
    objectives, by = choose_columns(source, None, width, options)
    tables = array.reshape(math.prod(batch), n, width)
    points, is_rounded = as_floats(tables[:, :, objectives])
    points, lines = np.ascontiguousarray(points), np.arange(1, n + 1)
    if is_rounded is not None and is_rounded.any():
        front, row, _ = np.argwhere(is_rounded)[0]
        warn_caller(f"{source}: {where}rounded {ROUNDED}, in front {front + 1}, row {row + 1}")
    if not options.skip_failed and (is_nan := np.isnan(points)).any():
        front, row, _ = np.argwhere(is_nan)[0]
        raise source.error(f"{where}NaN in front {front + 1}, row {row + 1}{SKIP_HINT}")
    if by and n:
        groups = group_rows([array[:, j] for j in by])
        fronts = [Labelled(points[0, rows], lines[rows], source, key, None) for key, rows in groups]
    else:
        labels = [
            name if name and not batch else f"{name} {k + 1}".strip() for k in range(len(points))
        ]
        pairs = zip(points, labels, strict=True)
        fronts = [Labelled(front, lines, source, (label,), None) for front, label in pairs]
    if fronts:
        warn_of_bookkeeping(fronts, points.reshape(-1, len(objectives)), objectives, options)
    return fronts
