"""Arrays of points, and NumPy's .npy and .npz, which are never unpickled."""

import io
import math

import numpy as np

from ..._core.batch import ROUNDED, as_floats
from ..._core.libraries import Array
from ..._core.warnings import warn_caller
from ..source import NoPoints, Source, some
from ..table import (
    SKIP_HINT,
    Labelled,
    Options,
    Part,
    Whole,
    choose_columns,
    group_rows,
    usable,
    warn_of_bookkeeping,
)
from ..unpack import ZIP
from .choice import HINT, chosen

_EMPTY_FRONTS_MAX = 1_000_000  # a header alone can claim any number


def read_numpy(source: Source, data: bytes, options: Options) -> list[Labelled]:
    """Without `variable`, an .npz gives each of its arrays in turn."""
    file = io.BytesIO(data)
    with source.reading("array"):
        archive = np.load(file, allow_pickle=False) if data.startswith(ZIP) else None
    names = [""] if archive is None else archive.files
    if archive is not None and options.variable is not None:
        names = [chosen(source, "array", names, names, options.variable)]
    hint = f"; the file has {some(names)}: {HINT}" * (len(names) > 1)
    with source.reading("array"):
        try:
            files = {"": np.load(file, allow_pickle=False)} if archive is None else archive
            arrays = {name: np.asarray(files[name]) for name in names}
        except ValueError as error:
            if "pickle" not in str(error):
                raise
            raise ValueError(f"it holds Python objects, which are never unpickled{hint}") from None
    fronts = fronts_of_arrays(source, arrays, options, hint)
    if len({front.points.shape[1] for front in fronts}) > 1:
        warn_caller(f"{source}: its arrays differ in their objectives{hint}", UserWarning)
    return fronts


def fronts_of_arrays(
    source: Source, arrays: dict[str, np.ndarray], options: Options, hint: str = ""
) -> list[Labelled]:
    found = []
    for name, array in arrays.items():
        if array.dtype.kind not in "fiu" or array.ndim < 2:
            came = f"got {array.dtype} {array.shape}{hint}"
            raise source.error(f"{_place(name)}expected real numbers shaped (..., n, p), {came}")
        found += _fronts_of(source, name, array, options)
    if not found:
        raise source.error("no points", kind=NoPoints)
    fronts, is_feasible = map(list, zip(*found, strict=True))
    if not options.skip_failed and not options.violation:
        return fronts
    return usable(fronts, is_feasible, sum(int(flags.sum()) for flags in is_feasible))


def _place(name: str) -> str:
    return f"array {name!r}: " if name else ""


def _fronts_of(
    source: Source, name: str, array: np.ndarray, options: Options
) -> list[tuple[Labelled, np.ndarray]]:
    """Each with the flags of its feasible rows."""
    where, (*batch, n, width) = _place(name), array.shape
    if options.by and batch:
        raise source.error(f"{where}--by needs a table of two axes, got shape {array.shape}")
    if array.size == 0 and max(math.prod(batch), n, width) > _EMPTY_FRONTS_MAX:
        raise source.error(f"{where}no points in shape {array.shape}")
    objectives, by, limits = choose_columns(source, None, width, options)
    tables = array.reshape(math.prod(batch), n, width)
    points, is_rounded = as_floats(tables[:, :, objectives])
    points, lines = np.ascontiguousarray(points), np.arange(1, n + 1)
    if is_rounded is not None and is_rounded.any():
        front, row, _ = np.argwhere(is_rounded)[0]
        warn_caller(f"{source}: {where}rounded {ROUNDED}, in front {front + 1}, row {row + 1}")
    violations = tables[:, :, limits]
    is_feasible: Array = ~(violations > 0).any(axis=2)
    points[np.isnan(violations).any(axis=2)] = np.nan
    if not options.skip_failed and (is_nan := np.isnan(points)).any():
        for front, row in np.argwhere(is_nan.any(axis=2) & is_feasible)[:1]:
            raise source.error(f"{where}NaN in front {front + 1}, row {row + 1}{SKIP_HINT}")

    parts: list[tuple[int, Part]]
    if by and n:
        parts = [(0, group) for group in group_rows([array[:, j] for j in by])]
    else:
        labels = (name if name and not batch else f"{name} {k + 1}" for k in range(len(points)))
        parts = [(k, ((label.strip(),), slice(None))) for k, label in enumerate(labels)]
    fronts = [Labelled(points[k, rows], lines[rows], source, key, None) for k, (key, rows) in parts]
    if options.whole_rows:
        cells = (tables.astype(np.float64) if array.dtype.kind == "f" else tables).astype(str)
        wholes = (Whole(cells[k, rows], (), " ") for k, (_, rows) in parts)
        fronts = [f._replace(whole=whole) for f, whole in zip(fronts, wholes, strict=True)]
    if fronts:
        warn_of_bookkeeping(fronts, points.reshape(-1, len(objectives)), objectives, options)
    return list(zip(fronts, (is_feasible[k, rows] for k, (_, rows) in parts), strict=True))
