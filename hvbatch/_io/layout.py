"""Works out how a text file is laid out, from its first lines."""

import csv
import re
from collections import Counter
from typing import NamedTuple

from .._core.warnings import warn_caller
from .source import NoPoints, Source
from .spelling import MISSING, SPREADSHEET_ERROR, count_numbers
from .table import Options, has_name

COMMENT = re.compile(rf"\s*(?:(?!{SPREADSHEET_ERROR})#|%|//)")
_TRAILING_COMMENT = re.compile(r"\s(?:#|//|%(?= [^\W\d]))\s")  # not the % of "5 % 7"
BRACKET_HINT = "; brackets are read only if nothing but comments stands outside them"
_DECIMAL_COMMA = re.compile(r"[-+\u2212]?(?:\d+(?:,\d+)?(?:[ed][-+]?\d+)?|inf(?:inity)?|nan)", re.I)
_PERCENT = re.compile(r"(?<=\d)[ \xa0]?%(?! [^\W\d])")
_QUOTED = re.compile(r'"[^"]*"')
_EXTENSION = re.compile(r"\.(csv|tsv|tab)(\.\w+)?$", re.I)


class Layout(NamedTuple):
    delimiter: str | None  # None for runs of white space
    width: int
    names: list[str] | None
    first_row: int  # index among the lines that were examined


def split(line: str, delimiter: str | None) -> list[str]:
    """A line's cells, without trailing empty ones. Raises csv.Error for a broken quote."""
    if delimiter is None:
        if "#" in line or "%" in line or "/" in line:
            line = _TRAILING_COMMENT.split(line, maxsplit=1)[0]
        if '"' not in line:
            return line.split()
        line, delimiter = " ".join(line.split()), " "
    if '"' in line:
        cells = next(
            csv.reader([line.rstrip(" ")], delimiter=delimiter, skipinitialspace=True, strict=True)
        )
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def split_leniently(line: str, delimiter: str | None) -> list[str]:
    try:
        return split(line, delimiter)
    except csv.Error:
        return split(line.replace('"', ""), delimiter)


def ends_in_empty_cells(line: str, cells: list[str], delimiter: str | None, width: int) -> bool:
    """Whether `split` left a full row short of `width`."""
    return delimiter is not None and len(cells) < width <= line.count(delimiter) + 1


def is_lone_failure(cells: list[str]) -> bool:
    """One None or NaN in place of a whole point."""
    return len(cells) == 1 and MISSING.fullmatch(cells[0]) is not None


def has_numbers(line: str) -> bool:
    return count_numbers(re.split(r'[\s,;|"]+', line)) > 0


def _find_delimiter(source: Source, lines: list[str]) -> str | None:
    def is_usual(delimiter: str) -> bool:
        rows = [
            split_leniently(line, delimiter) for line in body if delimiter in _QUOTED.sub("", line)
        ]
        return 2 * sum(count_numbers(cells) > 0 for cells in rows) >= len(body)

    body = [line for line in lines if has_numbers(line) and not is_lone_failure(line.split())]
    body = body or lines
    body = body[len(body) // 2 :]  # clear of any title
    for delimiter in ";|":
        if is_usual(delimiter):
            return delimiter
    # In the field's format, tabs are white space like any other, and may come in runs.
    has_words = any(
        "\t" in line and count_numbers(line.split()) < len(line.split()) for line in lines
    )
    is_padded = any(
        re.search(r"\d ++\d", line) and count_numbers(line.split()) == len(line.split())
        for line in body
    )
    if is_usual("\t") and (has_words or _EXTENSION.search(source)) and not is_padded:
        return "\t"
    has_decimal_commas = all(
        len(cells := line.split()) > 1
        and all("," not in c or _DECIMAL_COMMA.fullmatch(c) for c in cells)
        for line in body
    )
    return "," if is_usual(",") and not has_decimal_commas else None


def _names_beside_index(header: str, row: str) -> list[str] | None:
    """The names, if a line above cells that white space divides leaves out the first column's.

    pandas indents such a line, and prints two spaces between names. R quotes them.
    """
    label, *cells = split_leniently(row, None) or [""]
    margin, own = (len(line) - len(line.lstrip()) for line in (header, row))
    is_quoted = header[0] == '"' == row[0]
    is_indented = margin > own and (not own or margin > own + len(label))
    if (is_quoted or is_indented) and (label.isdecimal() or not count_numbers([label])):
        are_words = is_quoted or margin == 1 or len(header.rstrip()) == len(row.rstrip())
        for names in (
            split_leniently(header, None) * are_words,
            re.split(r"\s\s+", header.strip()),
        ):
            if names and len(names) == len(cells) and (len(names) > 1 or " " not in names[0]):
                return ["", *names]
    return None


def _doubt_column_numbers(source: Source, rows: list[list[str]], line: int, is_table: bool) -> None:
    """pandas heads columns without names with 0, 1, ..., which could be a point."""
    has_whole = [
        any(c.isdecimal() for row in rows for c in row[j : j + 1]) for j in range(len(rows[0]))
    ]
    doubt = "this row could be a point or the column numbers that pandas writes"
    if is_table and not any(has_whole):
        raise source.error(f"{doubt}; pass --header or --no-header", line)
    if is_table or not all(has_whole):
        remedy = "it is read as a point; see --header and --no-header"
        warn_caller(f"{source}:{line}: {doubt}; {remedy}", UserWarning)


def find_layout(source: Source, lines: list[str], numbers: list[int], options: Options) -> Layout:
    """`lines` are the first that are neither blank nor comments; `numbers` are their places."""
    if marks := len(_PERCENT.findall(lines[-1])):  # elsewhere "50%" is more likely a name
        is_name = len(_PERCENT.findall(lines[0])) > marks
        lines = [*lines[:is_name], *(_PERCENT.sub("", line) for line in lines[is_name:])]
    delimiter = _find_delimiter(source, lines)
    rows = [split_leniently(line, delimiter) for line in lines]
    numeric = [cells for cells in rows if count_numbers(cells)]
    widths = Counter(
        map(len, [cells for cells in numeric if not is_lone_failure(cells)] or numeric)
    )
    if not widths:
        hint = BRACKET_HINT * any(re.search(r"[\[(] *[-\d]", line) for line in lines)
        cause = f"no numbers; the first line is {lines[0][:40]!r}{hint}"
        raise source.error(cause, numbers[0], ValueError if lines[1:] or hint else NoPoints)
    width = widths.most_common(1)[0][0]

    def is_text(cells: list[str]) -> bool:
        count, filled = count_numbers(cells), [cell for cell in cells if cell]
        if count == 0:
            return len(set(filled)) > 1 or len(filled) == 1 or len(cells) != width
        return len(cells) != width and not count_numbers(filled[:1]) and 2 * count <= len(filled)

    first = next((index for index, cells in enumerate(rows) if not is_text(cells)), len(rows) - 1)
    # The first row sets the width, unless it is short because it failed.
    has_room = ends_in_empty_cells(lines[first], rows[first], delimiter, width)
    first_width = width if has_room or is_lone_failure(rows[first]) else len(rows[first])
    if options.header is False:
        return Layout(delimiter, first_width, None, first)
    # The name of an index gets a line of its own.
    above = first - 1 - (first > 1 and len(rows[first - 1]) == 1)
    if first and not delimiter and (names := _names_beside_index(lines[above], lines[first])):
        return Layout(None, len(names), names, first)
    # A last column that is empty in most rows leaves them shorter than the header.
    headers = [
        i
        for i in range(first)
        if len(rows[i]) == width or (delimiter and len(rows[i]) > max(width, 1))
    ]
    if headers and (delimiter or headers[-1] == first - 1):
        # A second row of words could be a failed run; reading it as data makes that an error.
        at = headers[-1]
        while not options.header and at - 1 in headers and numbers[at - 1] == numbers[at] - 1:
            at -= 1
        names, asked = rows[at], options.asked
        if at - 1 in headers and any(
            has_name(column, rows[at - 1]) and not has_name(column, names) for column in asked
        ):
            names = rows[at - 1]  # and the row under them holds units
        return Layout(delimiter, len(names), names, at + 1)

    cells = rows[first]
    is_counting = [cell for cell in cells if cell] == [
        str(j) for j in range(len(cells) - (not cells[0]))
    ]
    if options.header or (is_counting and delimiter and not cells[0]):
        return Layout(delimiter, len(cells), cells, first + 1)
    if is_counting and len(cells) > 1 and rows[first + 1 :]:
        _doubt_column_numbers(source, rows[first + 1 :], numbers[first], bool(delimiter))
    if first and len(rows[first - 1]) > 1 and numbers[first - 1] == numbers[first] - 1:
        doubt = f"{len(cells)} cells under a header of {len(rows[first - 1])}"
        if delimiter:
            raise source.error(f"{doubt}; pass --no-header if that is a title", numbers[first])
        may_be_index = all(row[0].isdecimal() for row in rows[first:] if row)
        if may_be_index and len(rows[first - 1]) == width - 1 and not options.asked:
            remedy = "it is taken for a title, and the first column for an objective; see --columns"
            warn_caller(f"{source}:{numbers[first]}: {doubt}; {remedy}", UserWarning)
    return Layout(delimiter, first_width, None, first)
