"""Turns lines into numbers and labels: quickly where all is regular, else cell by cell."""

import csv
import re
from dataclasses import dataclass

import numpy as np

from .layout import Layout, split
from .lines import Lines
from .source import Source

_NUMBER = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf(?:inity)?)", re.I | re.A)
# Fortran drops the letter from an exponent of three digits.
_FORTRAN = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))d([-+]?\d+)|([-+]?\d*\.\d+)([-+]\d{3})", re.I)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_PLAIN_SIGNS = str.maketrans({"\u2212": "-", "\u221e": "inf"})


@dataclass
class Body:
    source: Source
    lines: Lines
    is_row: np.ndarray  # per line
    numbers: np.ndarray  # per row, its line from 1
    layout: Layout
    objectives: list[int]
    by: list[int]
    decimal: str | None

    def parse(self) -> tuple[np.ndarray, list[np.ndarray]]:
        """The (rows, p) objectives, and a column of labels for each of `by`."""
        return self._all_at_once() or self._cell_by_cell()

    def _all_at_once(self) -> tuple[np.ndarray, list[np.ndarray]] | None:
        """None at the first irregularity; the careful reader then finds its meaning or its line."""
        sample = "\n".join(self.lines[number - 1] for number in self.numbers[:100])
        changes = self._respellings(sample)
        if changes is None or re.search(r'[,;|\t] +"|\s#\s', sample):
            return None
        delimiter, width, first = (
            self.layout.delimiter,
            self.layout.width,
            sample.partition("\n")[0],
        )
        spare = range(width, width + len(first) - len(first.rstrip(delimiter or "")))
        longest = max(len(cell) for line in sample.split("\n") for cell in line.split(delimiter))
        # Bytes are much quicker than strings, but cut a long label short without a word.
        for label in [f"S{longest + 1}"] * self.lines.data.isascii() + ["O"]:
            kinds = [
                "f8" if j in self.objectives else label if j in self.by else "U1"
                for j in range(spare.stop)
            ]
            try:
                dtype = np.dtype([(f"f{j}", kind) for j, kind in enumerate(kinds)])
                rows = self.lines.chosen(self.is_row, changes)
                table = np.loadtxt(rows, dtype, None, delimiter, quotechar='"', ndmin=1)
            except ValueError:
                return None
            labels = [table[f"f{j}"] for j in self.by]
            if label == "O" or all(np.strings.str_len(c).max() <= longest for c in labels):
                break
        points = np.stack([table[f"f{j}"] for j in self.objectives], axis=1)
        overflows = any((table[f"f{j}"] != "").any() for j in spare)
        if len(table) != len(self.numbers) or overflows or np.isnan(points.min()):
            return None
        if "," in changes:
            labels = [np.strings.replace(column.astype(str), ".", ",") for column in labels]
        return points, labels

    def _respellings(self, sample: str) -> dict[str, str] | None:
        """Replacements that make the numbers plain, or None if they take more care than that."""
        changes, delimiter = {}, self.layout.delimiter
        if "," in sample and delimiter != "," and self.decimal != ".":
            is_settled = delimiter == ";" or self.decimal or re.search(r"\b0,\d|,\d{4}", sample)
            if (
                not is_settled
                or self.lines.data.find(b".", self.lines.starts[self.numbers[0] - 1]) >= 0
            ):
                return None
            changes[","] = "."
        elif self.decimal == ",":
            return None
        if not self.by:
            changes |= {
                letter: "e" for letter in "dD" if re.search(rf"[\d.]{letter}[-+\d]", sample)
            }
        return changes

    def _cell_by_cell(self) -> tuple[np.ndarray, list[np.ndarray]]:
        rows = [self._cells(row) for row in range(len(self.numbers))]
        has_commas = self._has_decimal_commas(rows)
        points = np.empty((len(rows), len(self.objectives)))
        for row, cells in enumerate(rows):
            points[row] = [self._number(cells[j], row, j, has_commas) for j in self.objectives]
        return points, [np.array([cells[j] for cells in rows], object) for j in self.by]

    def error(self, cause: str, row: int) -> ValueError:
        return self.source.error(cause, int(self.numbers[row]))

    def name(self, column: int) -> str:
        return (
            f"column {self.layout.names[column]!r}" if self.layout.names else f"column {column + 1}"
        )

    def _cells(self, row: int) -> list[str]:
        line, delimiter, width = (
            self.lines[self.numbers[row] - 1],
            self.layout.delimiter,
            self.layout.width,
        )
        try:
            cells = split(line, delimiter)
        except csv.Error:
            raise self.error(
                "a quotation mark is out of place, or a cell spans lines", row
            ) from None
        if delimiter and len(cells) < width <= line.count(delimiter) + 1:
            cells += [""] * (width - len(cells))
        if len(cells) != width:
            raise self.error(
                f"expected {width} values like the "
                f"{'header' if self.layout.names else 'first row'}, got {len(cells)}",
                row,
            )
        return cells

    def _has_decimal_commas(self, rows: list[list[str]]) -> bool:
        if self.decimal:
            return self.decimal == ","
        found = [
            (row, cells[j])
            for row, cells in enumerate(rows)
            for j in self.objectives
            if "," in cells[j]
        ]
        if not found:
            return False
        row, cell = found[0]
        if any("." in cells[j] for cells in rows for j in self.objectives):
            raise self.error(
                f"{cell!r} has a comma, but the file also has points in numbers; use one "
                "decimal mark and no thousands separator",
                row,
            )
        if self.layout.delimiter != ";" and all(_MAYBE_THOUSANDS.fullmatch(c) for _, c in found):
            raise self.error(
                f"the comma in {cell!r} could mark decimals or thousands; pass --decimal , "
                "or remove it",
                row,
            )
        return True

    def _number(self, cell: str, row: int, column: int, has_commas: bool) -> float:
        text = cell.translate(_PLAIN_SIGNS)
        if has_commas:
            text = "" if "." in text else text.replace(",", ".")
        if _NUMBER.fullmatch(text):
            return float(text)
        if match := _FORTRAN.fullmatch(text):
            return float("e".join(part for part in match.groups() if part))
        if not cell:
            raise self.error(f"{self.name(column)} is empty", row)
        is_word = row == 0 and cell[0].isalpha() and cell.lower() != "nan"
        hint = (
            "; name a column of labels with --by, or the objectives with --columns"
            if is_word
            else ""
        )
        came = "NaN" if cell.lower().lstrip("+-") == "nan" else repr(cell[:40])
        raise self.error(f"expected a number in {self.name(column)}, got {came}{hint}", row)
