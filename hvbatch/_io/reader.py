"""The public reader, which picks a format by what the file holds."""

import io
import os
from collections.abc import Sequence
from itertools import islice
from typing import IO, Any

import numpy as np

from .._functions.docstrings import documented
from .binary.formats import reader_for
from .brackets import is_printed
from .fronts import fronts_of
from .layout import is_lone_failure
from .lines import has_content
from .printed import read_printed
from .source import Source, as_utf8, read_bytes
from .table import Column, Labelled, Options
from .text import read_text


@documented
def read_fronts(
    path: str | os.PathLike[str] | IO[Any],
    *,
    by: Column | Sequence[Column] = (),
    columns: Sequence[Column] = (),
    header: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_failed: bool = False,
    variable: str | None = None,
    violation: Column | Sequence[Column] = (),
) -> list[np.ndarray]:
    """The fronts in a file, as ``(n_i, p)`` float64 arrays.

    Reads the field's text format (a point per line, blank or comment lines between fronts), CSV,
    TSV, JSON, printed lists and arrays, .npy and .npz, and with the ``files`` extra workbooks,
    MATLAB files and Parquet; compressed or not. Nothing is evaluated or unpickled.
    Anything ambiguous is a ValueError that names the line.

    Parameters
    ----------
    path
        A path, ``"-"`` for standard input, or an open file.
    by
        The column or columns whose values group rows into fronts, in order of first appearance.
        A column is a name from the header or an index from 0.
    columns
        The objectives. By default all other columns, but for those that a header shows not to be
        objectives; a warning then names the choice.
    header
        Whether the first row names the columns, if the file leaves that open.
    decimal
        ``"."`` or ``","``, likewise.
    encoding
        The code page of the labels, if they are not in UTF-8 or UTF-16.
    skip_failed
        Leave out rows with an empty, NaN or None objective, and warn with their number.
    variable
        The array of an .npz or .mat file, or the sheet of a workbook. Without it, an .npz gives
        each array in turn, and the others must have one candidate.
    violation
        Columns of constraint values. Rows with one above 0 are left out. Optuna's count without
        being named.

    Cost
    ----
    Time and memory linear in the unpacked size.

    Source
    ------
    The text format is that of moocore's ``read_datasets``.

    >>> import io
    >>> read_fronts(io.StringIO("run,f1,f2\\na,1,3\\nb,2,2\\na,3,1"), by="run")[1]
    array([[2., 2.]])
    """
    options = Options(
        _listed(by),
        _listed(columns),
        header,
        decimal,
        encoding,
        skip_failed,
        variable,
        _listed(violation),
    )
    return [front.points for front in read_labelled(path, options)]


def read_labelled(path: Any, options: Options) -> list[Labelled]:
    if options.decimal not in (None, ".", ","):
        raise ValueError(f'decimal: expected "." or ",", got {options.decimal!r}')
    if not isinstance(options.variable, str | None):
        raise TypeError(f"variable: expected a name, got {options.variable!r:.60}")
    return parse(*read_bytes(path), options)


def parse(source: Source, data: bytes, options: Options) -> list[Labelled]:
    if reader := reader_for(source, data):
        return reader(source, data, options)
    data, is_guess = as_utf8(source, data, options.encoding)
    lines = (line.decode() for line in io.BytesIO(data))
    head = (line.rstrip("\n") for line in lines if has_content(line))
    if is_printed(list(islice((x for x in head if not is_lone_failure(x.split())), 2))):
        return fronts_of(*read_printed(source, data.decode(), options), is_guess)
    return fronts_of(*read_text(source, data, options), is_guess)


def _listed(columns: Column | Sequence[Column] | None) -> tuple[Column, ...]:
    return (
        (columns,) if isinstance(columns, str | int) else () if columns is None else tuple(columns)
    )
