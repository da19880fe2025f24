"""NumPy's .npy and .npz, never unpickled."""

import io
import math

import numpy as np

from .._batch import ROUNDED, as_floats
from .._warnings import warn_caller
from .source import DAMAGE, Source
from .table import Labelled, Options, choose_columns, group_rows


def is_numpy_file(data: bytes) -> bool:
    return data.startswith((b"\x93NUMPY", b"PK\x03\x04"))


def read_arrays(source: Source, data: bytes, options: Options) -> list[Labelled]:
    try:
        loaded = np.load(io.BytesIO(data), allow_pickle=False)
        arrays = {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    except (*DAMAGE, SyntaxError) as error:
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
    return fronts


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
    objectives, by = choose_columns(source, None, width, options)
    tables = array.reshape(math.prod(batch), n, width)
    points, is_rounded = as_floats(tables[:, :, objectives])
    points, lines = np.ascontiguousarray(points), np.arange(1, n + 1)
    if is_rounded is not None and is_rounded.any():
        front, row, _ = np.argwhere(is_rounded)[0]
        warn_caller(f"{source}: {where}rounded {ROUNDED}, in front {front + 1}, row {row + 1}")
    for front, row, _ in np.argwhere(np.isnan(points))[:1]:
        raise source.error(f"{where}NaN in front {front + 1}, row {row + 1}")
    if by and n:
        groups = group_rows([array[:, j] for j in by]).items()
        return [Labelled(points[0, rows], lines[rows], source, key, None) for key, rows in groups]
    labels = [name if name and not batch else f"{name} {k + 1}".strip() for k in range(len(points))]
    return [
        Labelled(front, lines, source, (label,), None)
        for front, label in zip(points, labels, strict=True)
    ]
