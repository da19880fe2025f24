"""Turns lines into numbers and labels: quickly where all is regular, else cell by cell."""

import csv
import re
from dataclasses import dataclass

import numpy as np

from .._core.batch import EXACT_INTEGERS, ROUNDED
from .layout import BRACKET_HINT, Layout, ends_in_empty_cells, is_lone_failure, split
from .lines import Lines
from .source import Source
from .spelling import MISSING, UnclearMark, as_number, count_numbers, decimal_mark, is_rounded
from .table import SKIP_HINT, Columns, Options, choose_columns

_LONGEST_BYTES, _ROWS_IN_CACHE = 100, 4096
_Parsed = tuple[np.ndarray, list[np.ndarray]]


def _side_by_side(columns: list[np.ndarray]) -> np.ndarray:
    """In blocks, since whole columns would each drag the table through the cache."""
    points = np.empty((len(columns[0]), len(columns)))
    for start in range(0, len(points), _ROWS_IN_CACHE):
        rows = slice(start, start + _ROWS_IN_CACHE)
        np.stack([column[rows] for column in columns], axis=1, out=points[rows])
    return points


@dataclass
class Body:
    source: Source
    lines: Lines
    is_row: np.ndarray  # per line
    numbers: np.ndarray  # per row, its line in the file from 1
    layout: Layout
    columns: Columns
    options: Options

    def __post_init__(self) -> None:
        self._indices, self.objectives = np.flatnonzero(self.is_row), self.columns.objectives

    @staticmethod
    def of_csv(
        source: Source, rows: bytes, numbers: np.ndarray, names: list[str] | int, options: Options
    ) -> "Body":
        """For another format's rows, a line each. `names` may be just the number of columns."""
        layout = (
            Layout(",", names, None, 0)
            if isinstance(names, int)
            else Layout(",", len(names), names, 0)
        )
        columns = choose_columns(source, layout.names, layout.width, options)
        is_row, options = np.ones(len(numbers), bool), options._replace(decimal=None)
        return Body(source, Lines(rows), is_row, numbers, layout, columns, options)

    def parse(self, labelled: list[int]) -> _Parsed:
        """The (rows, p) objectives, with NaN in failed rows, and the `labelled` columns as text."""
        points, labels = self._all_at_once(labelled) or self._cell_by_cell(labelled)
        if not (points.min() > -EXACT_INTEGERS and points.max() < EXACT_INTEGERS):
            for row, j in np.argwhere(np.abs(points) >= EXACT_INTEGERS).tolist():
                if is_rounded(cell := self._cells(row)[self.objectives[j]], points[row, j]):
                    cause = f"{cell[:40]} in {self.name(self.objectives[j])} is {ROUNDED}"
                    raise self.error(f"{cause}; subtract an offset, or write it as a float", row)
        return points, labels

    def all_cells(self) -> np.ndarray:
        return np.array([self._cells(row) for row in range(len(self.numbers))], object)

    def refuse(self, row: int) -> None:
        """Raises what is wrong with a row that has failed."""
        cells = self._cells(row)
        for j in self.objectives:
            if MISSING.fullmatch(cells[j]):
                self._number(cells, row, j, ".")

    def _all_at_once(self, labelled: list[int]) -> _Parsed | None:
        """None at the first irregularity; the careful reader then finds its meaning or its line."""
        sample = "\n".join(self.lines[index] for index in self._indices[:100])
        changes = self._respellings(sample, bool(labelled))
        if changes is None or re.search(r'[,;|\t] +"|\s(#|//|%)\s', sample):
            return None
        delimiter, width, first = (
            self.layout.delimiter,
            self.layout.width,
            sample.partition("\n")[0],
        )
        spare = range(width, width + len(first) - len(first.rstrip(delimiter or "")))
        cells = (cell for line in sample.split("\n") for cell in line.split(delimiter))
        longest = min(max(map(len, cells), default=0), _LONGEST_BYTES)
        objectives = set(self.objectives)
        # Bytes are much quicker than strings, but cut a long label short without a word.
        is_ascii = bool(labelled) and self.lines.data.isascii()
        for label in [f"S{longest + 1}"] * is_ascii + ["O"]:
            kinds = [
                "f8" if j in objectives else label if j in labelled else "U1"
                for j in range(spare.stop)
            ]
            try:
                dtype = np.dtype([(f"f{j}", kind) for j, kind in enumerate(kinds)])
                rows = self.lines.chosen(self.is_row, changes)
                table = np.loadtxt(rows, dtype, None, delimiter, quotechar='"', ndmin=1)
            except ValueError:
                return None
            labels = [table[f"f{j}"] for j in labelled]
            if label == "O" or all(not c[:, None].view(np.uint8)[:, -1].any() for c in labels):
                break
        points = _side_by_side([table[f"f{j}"] for j in self.objectives])
        overflows = any((table[f"f{j}"] != "").any() for j in spare)
        if len(table) != len(self.numbers) or overflows:
            return None
        if not self.options.skip_failed and np.isnan(points.min()):
            return None
        if "," in changes:
            labels = [np.strings.replace(column.astype(str), ".", ",") for column in labels]
        return points, labels

    def _respellings(self, sample: str, has_labels: bool) -> dict[str, str] | None:
        """Replacements that make the numbers plain, or None if they take more care than that."""
        changes, delimiter, decimal = {}, self.layout.delimiter, self.options.decimal
        if "," in sample and delimiter != "," and decimal != ".":
            is_settled = delimiter == ";" or decimal or re.search(r"\b0,\d|,\d{4}", sample)
            if (
                not is_settled
                or self.lines.data.find(b".", self.lines.starts[self._indices[0]]) >= 0
            ):
                return None
            changes[","] = "."
        elif decimal == ",":
            return None
        if not has_labels:
            changes |= {
                letter: "e" for letter in "dD" if re.search(rf"[\d.]{letter}[-+\d]", sample)
            }
        return changes

    def _cell_by_cell(self, labelled: list[int]) -> _Parsed:
        rows = [self._cells(row) for row in range(len(self.numbers))]
        for j in self.objectives:
            filled = (cells for cells in rows if not MISSING.fullmatch(cells[j]))
            if all(cells[j].endswith("%") for cells in filled):
                for cells in rows:
                    cells[j] = cells[j].removesuffix("%").rstrip()
        mark = self.options.decimal or self._decimal_mark(rows)
        points = np.empty((len(rows), len(self.objectives)))
        for row, cells in enumerate(rows):
            points[row] = [self._number(cells, row, j, mark) for j in self.objectives]
        return points, [np.array([cells[j] for cells in rows], object) for j in labelled]

    def _decimal_mark(self, rows: list[list[str]]) -> str:
        table = [[cells[j] for j in self.objectives] for cells in rows]
        try:
            return decimal_mark(
                table, self.layout.delimiter, lambda row, cell: f'"{cell}"' in self._line(row)
            )
        except UnclearMark as unclear:
            raise self.error(*unclear.args) from None

    def _line(self, row: int) -> str:
        return self.lines[self._indices[row]]

    def error(self, cause: str, row: int) -> ValueError:
        return self.source.error(cause, int(self.numbers[row]))

    def name(self, column: int) -> str:
        return (
            f"column {self.layout.names[column]!r}" if self.layout.names else f"column {column + 1}"
        )

    def _cells(self, row: int) -> list[str]:
        line, delimiter, width = self._line(row), self.layout.delimiter, self.layout.width
        try:
            cells = split(line, delimiter)
        except csv.Error:
            raise self.error("a quotation mark is out of place", row) from None
        if ends_in_empty_cells(line, cells, delimiter, width):
            cells += [""] * (width - len(cells))
        if len(cells) == width:
            return cells
        is_failed = not cells or is_lone_failure(cells)
        if is_failed and self.options.skip_failed:
            return [""] * width
        model, hint = "header" if self.layout.names else "first row", SKIP_HINT if is_failed else ""
        raise self.error(f"expected {width} values like the {model}, got {len(cells)}{hint}", row)

    def _number(self, cells: list[str], row: int, column: int, mark: str) -> float:
        cell = cells[column]
        if (number := as_number(cell, mark)) is not None:
            return number
        is_missing = MISSING.fullmatch(cell) is not None
        if is_missing and self.options.skip_failed:
            return np.nan
        if not cell:
            raise self.error(f"{self.name(column)} is empty{SKIP_HINT}", row)
        came = "NaN" if cell.lower().lstrip("+-") == "nan" else repr(cell[:40])
        hint = SKIP_HINT if is_missing else self._hint(cells, row, cell)
        raise self.error(f"expected a number in {self.name(column)}, got {came}{hint}", row)

    def _hint(self, cells: list[str], row: int, cell: str) -> str:
        if row == 0 and self.layout.names and not count_numbers(cells):
            return "; pass --header if this row holds units or names"
        if not self.layout.names and (cell[0] in "[({" or cell[-1] in "])}"):
            return BRACKET_HINT
        if cell.endswith("%"):
            return "; percentages are read only if a whole column has them"
        return "; name a column of labels with --by, or the objectives with --columns" * (row == 0)
