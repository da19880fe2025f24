"""How numbers, and their absence, are spelled in a cell."""

import re
from collections.abc import Callable, Sequence

# Spreadsheets spell their errors with a #, and those are cells, not comments.
SPREADSHEET_ERROR = r"#(?:N/A|DIV/0!|VALUE!|REF!|NUM!|NAME\?|NULL!)"
_NO_NUMBER = rf"[-+\u2212]?nan|n/?a|null|none|\?|{SPREADSHEET_ERROR}"
MISSING = re.compile(rf"{_NO_NUMBER}|[-+\u2212]?nan\(ind\)|<na>|missing|", re.I)
_SPACERS = "'\u2019\xa0\u202f\u2009 "
_SPACED = re.compile(rf"[-+\u2212]?[1-9]\d{{0,2}}(?:[{_SPACERS}]\d{{3}})+(?:[.,]\d+)?")
_NUMBER_LIKE = re.compile(
    r"[-+\u2212.,]*+\d[-+\u2212.,\d]*+(?:[ed][-+\u2212\d]*+)?|[-+\u2212]?(?:inf(?:inity)?|\u221e)"
    rf"|{_NO_NUMBER}|{_SPACED.pattern}",
    re.I,
)
_DIGITS = r"(?:\d++\.?+\d*+|\.\d++)"
_NUMBER = re.compile(rf"[-+]?(?:{_DIGITS}(?:e[-+]?\d++)?|inf(?:inity)?)", re.I | re.A)
# Fortran drops the letter from an exponent of three digits.
_FORTRAN = re.compile(rf"([-+]?{_DIGITS})d([-+]?\d++)|([-+]?\d*+\.\d++)([-+]\d{{3}})", re.I)
# By the decimal mark. Indian English groups by two above the last three.
_GROUPED = {
    ".": re.compile(r"[-+\u2212]?[1-9](?:\d{0,2}(?:,\d{3})+|\d?(?:,\d\d)+,\d{3})(?:\.\d+)?"),
    ",": re.compile(r"[-+\u2212]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d+)?"),
}
_PLAIN_SIGNS = str.maketrans({"\u2212": "-", "\u221e": "inf"})
_NO_SPACERS = str.maketrans("", "", _SPACERS)


class UnclearMark(Exception):
    """Its arguments are the cause and the row."""


def count_numbers(cells: Sequence[str]) -> int:
    """Whatever could be a number or stand for a missing one: a line with these is no title."""
    return sum(_NUMBER_LIKE.fullmatch(cell) is not None for cell in cells)


def as_number(cell: str, mark: str) -> float | None:
    """None if it is not one, with that decimal mark."""
    text, separator = cell.translate(_PLAIN_SIGNS), "," if mark == "." else "."
    if separator in text:
        if not _GROUPED[mark].fullmatch(text):
            return None
        text = text.replace(separator, "")
    text = text.replace(",", ".")
    if _NUMBER.fullmatch(text):
        return float(text)
    if _SPACED.fullmatch(text):
        return float(text.translate(_NO_SPACERS))
    match = _FORTRAN.fullmatch(text)
    return float("e".join(part for part in match.groups() if part)) if match else None


def is_rounded(cell: str, number: float) -> bool:
    """Whether the cell is an integer, in groups of digits or not, and the number is another."""
    if not re.fullmatch(
        rf"[-+\u2212]?(?:\d+|\d{{1,3}}([.,{_SPACERS}])\d{{3}}(?:\1\d{{3}})+)", cell
    ):
        return False
    return re.sub(r"\D", "", cell).lstrip("0") != f"{abs(number):.0f}"


def decimal_mark(
    rows: Sequence[Sequence[str]], delimiter: str | None, is_quoted: Callable[[int, str], bool]
) -> str:
    """The one mark with which all of a table's numbers make sense."""
    commas = [(row, cell) for row, cells in enumerate(rows) for cell in cells if "," in cell]
    commas = [found for found in commas if _NUMBER_LIKE.fullmatch(found[1])]
    if not commas:
        return "."
    points = [cell for cells in rows for cell in cells if "." in cell and count_numbers([cell])]
    has_decimal_points = not all(map(_GROUPED[","].fullmatch, points))
    decimals = [found for found in commas if not _GROUPED["."].fullmatch(found[1])]
    row, cell = (decimals or commas)[0]
    if decimals:
        if has_decimal_points:
            raise UnclearMark(
                f"{cell[:40]!r} has a decimal comma, but the file also has decimal points", row
            )
        if points and not any("," in c or c.count(".") > 1 for c in points):
            raise UnclearMark(
                f"{cell[:40]!r} has a comma, and {points[0]!r} a point; pass --decimal , if "
                "points separate thousands",
                row,
            )
        return ","
    if any("." in c or c.count(",") > 1 for _, c in commas):
        return "."
    # Without quotes, this may be a file with decimal commas that someone has added to.
    if has_decimal_points and all(is_quoted(*found) for found in commas):
        return "."
    if delimiter == ";" and not points:
        return ","
    raise UnclearMark(
        f"the comma in {cell!r} could mark decimals or thousands; pass --decimal , or --decimal .",
        row,
    )
