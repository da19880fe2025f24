"""Excel's workbooks. A sheet is written out as CSV, whose rules then find its title and header."""

import csv
import io
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from ..fronts import fronts_of
from ..source import Source
from ..spelling import count_numbers
from ..table import Labelled, Options
from ..text import read_text
from ..tidy import LINE_BREAK
from .choice import chosen

_ROWS_MAX = 1 << 20  # Excel's own
_Rows = Callable[[], Iterable[Sequence[Any]]]


def read_workbook(source: Source, data: bytes, options: Options) -> list[Labelled]:
    """Formulas give the values that were last saved with them."""
    openpyxl = source.library("openpyxl", "a workbook")
    with source.reading("workbook"), warnings.catch_warnings(action="ignore"):  # about styles
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs write wrong ones, which would lose rows
        sheets = {s.title: partial(s.iter_rows, values_only=True) for s in book.worksheets}
    return _from_sheets(source, sheets, options)


def read_old_workbook(source: Source, data: bytes, options: Options) -> list[Labelled]:
    xlrd = source.library("xlrd", "an .xls workbook")

    def rows(sheet: Any) -> Iterator[list[Any]]:
        for row in sheet.get_rows():
            yield [value(cell) for cell in row]

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    with source.reading("workbook, which may have a password"):
        book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)
        sheets: dict[str, _Rows] = {sheet.name: partial(rows, sheet) for sheet in book.sheets()}
    return _from_sheets(source, sheets, options)


def _from_sheets(source: Source, sheets: dict[str, Any], options: Options) -> list[Labelled]:
    with source.reading("workbook"):
        likely = [] if options.variable else [n for n, rows in sheets.items() if _has_numbers(rows)]
    name = chosen(source, "sheet", sheets, likely, options.variable)
    with source.reading("workbook"):
        rows, size, width = [], 0, 0
        for row in _bounded(sheets[name]):
            rows.append(cells := list(map(_text, row)))
            while cells and not cells[-1]:
                cells.pop()
            size, width = size + sum(map(len, cells)), max(width, len(cells))
            source.check_size(size + 8 * width * len(rows))
    # A table may start in any column.
    margin = min((next(j for j, c in enumerate(row) if c) for row in rows if row), default=0)
    text = io.StringIO()
    padded = ((row + [""] * (width - len(row)))[margin:] if row else () for row in rows)
    csv.writer(text, lineterminator="\n").writerows(padded)
    return fronts_of(*read_text(source, text.getvalue().encode("utf-8", "replace"), options), False)


def _bounded(rows: _Rows) -> Iterator[Sequence[Any]]:
    for count, row in enumerate(rows()):
        if count >= _ROWS_MAX:
            raise ValueError(f"a sheet passes the limit of {_ROWS_MAX:,} rows")
        yield row


def _has_numbers(rows: _Rows) -> bool:
    return any(count_numbers(list(map(_text, row))) for row in _bounded(rows))


def _text(value: Any) -> str:
    """A workbook's numbers are all floats, however they are spelled."""
    if type(value) in (int, float):
        return repr(float(value)).removesuffix(".0")
    return "" if value is None else LINE_BREAK.join(str(value).splitlines())
