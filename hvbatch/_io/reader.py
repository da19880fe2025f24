"""The public reader, which picks a format by what the file holds."""

import os
from collections.abc import Sequence
from typing import IO, Any

import numpy as np

from .arrays import is_numpy_file, read_arrays
from .source import Source, read_bytes
from .table import Column, Labelled, Options
from .text import read_text


def read_fronts(
    path: str | os.PathLike[str] | IO[Any],
    *,
    by: Column | Sequence[Column] = (),
    columns: Sequence[Column] = (),
    header: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> list[np.ndarray]:
    """The fronts in a file, as ``(n_i, p)`` float64 arrays.

    Reads the field's text format (a point per line, blank or ``#`` lines between fronts), CSV, TSV,
    .npy and .npz, compressed or not. Anything ambiguous is a ValueError that names the line.

    Parameters
    ----------
    path
        A path, ``"-"`` for standard input, or an open file.
    by
        The column or columns whose values group rows into fronts, in order of first appearance.
        A column is a name from the header or an index from 0.
    columns
        The objectives; by default, all other columns.
    header, decimal, encoding
        Settle what a file leaves open: whether its first row names the columns, whether its decimal
        mark is ``"."`` or ``","``, and the code page of its labels.

    >>> import io
    >>> read_fronts(io.StringIO("run,f1,f2\\na,1,3\\nb,2,2\\na,3,1"), by="run")[1]
    array([[2., 2.]])
    """
    options = Options(_listed(by), _listed(columns), header, decimal, encoding)
    return [front.points for front in read_labelled(path, options)]


def read_labelled(path: Any, options: Options) -> list[Labelled]:
    if options.decimal not in (None, ".", ","):
        raise ValueError(f'decimal: expected "." or ",", got {options.decimal!r}')
    source, data = Source.of(path), read_bytes(path)
    return (read_arrays if is_numpy_file(data) else read_text)(source, data, options)


def _listed(columns: Column | Sequence[Column] | None) -> tuple[Column, ...]:
    return (
        (columns,) if isinstance(columns, str | int) else () if columns is None else tuple(columns)
    )
