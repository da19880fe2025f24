"""Chooses a table's columns, and groups its rows into fronts."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._core.warnings import warn_caller
from .exports import likely_objectives
from .source import Source

Column = str | int
Part = tuple[tuple[str, ...], slice | np.ndarray]  # a front's labels and rows
SKIP_HINT = "; --skip-failed (skip_failed=True) leaves such rows out"
_BOOKKEEPING = re.compile(
    r"(run|gen|generation|seed|id|index|iter|iteration|trial|set)([ _]?id)?", re.I
)
# By its first value, the rows that make a column a counter. 1, 2, 3 is common in real points.
_COUNTER_ROWS = {0: 3, 1: 10}


class Options(NamedTuple):
    by: tuple[Column, ...] = ()
    columns: tuple[Column, ...] = ()
    header: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_failed: bool = False


class Labelled(NamedTuple):
    points: np.ndarray
    lines: np.ndarray  # where each point stands in its file; its row from 1 in an array
    file: str
    group: tuple[str, ...]  # its values in the `by` columns, or else its number or name in the file
    objectives: tuple[str, ...] | None  # names from the header


def composed(text: str) -> str:
    """One form for a letter with an accent, which macOS writes as two characters."""
    return unicodedata.normalize("NFC", text.strip())


_FOLDS: tuple[Callable[[str], str], ...] = (
    str.strip,
    lambda name: composed(name).casefold(),
    lambda name: composed(name.lstrip("%/")).casefold(),  # a header that is a comment as well
)


def has_name(column: Column, names: Sequence[str]) -> bool:
    """Whether a column is asked for by one of these names, and could not be a position."""
    if not isinstance(column, str) or column.isdecimal():
        return False
    return _FOLDS[-1](column) in map(_FOLDS[-1], names)


def find_column(column: Column, names: Sequence[str] | None, width: int) -> int:
    """A string is a name or else a position from 1; an integer is an index from 0."""
    if isinstance(column, str):
        for fold in _FOLDS:
            matches = [
                index for index, name in enumerate(names or ()) if fold(name) == fold(column)
            ]
            if len(matches) > 1:
                raise ValueError(f"{len(matches)} columns are named {column!r}; give a position")
            if matches:
                return matches[0]
        if column.isdecimal() and 1 <= int(column) <= width:
            return int(column) - 1
    elif -width <= column < width:
        return column % width
    known = f"the columns are {', '.join(names)}" if names else f"there are {width}, without names"
    raise ValueError(f"no column {column!r}; {known}")


def choose_columns(
    source: Source, names: Sequence[str] | None, width: int, options: Options
) -> tuple[list[int], list[int]]:
    """The indices of the objectives and of the grouping columns."""
    try:
        objectives, by = (
            [find_column(c, names, width) for c in asked] for asked in (options.columns, options.by)
        )
    except ValueError as error:
        raise source.error(str(error)) from None
    if len(set(objectives + by)) < len(objectives + by):
        raise source.error("a column is named twice in --by and --columns")
    if not objectives:
        objectives = [
            j for j in (likely_objectives(names, by) if names else range(width)) if j not in by
        ]
        if names and 0 < len(objectives) < width - len(by):
            chosen = ", ".join(names[j] for j in objectives)
            warn_caller(f"{source}: the objectives are {chosen}; see --columns", UserWarning)
    if not objectives:
        raise source.error("no column is left for the objectives")
    return objectives, by


def warn_of_bookkeeping(
    fronts: Sequence[Labelled], points: np.ndarray, objectives: Sequence[int], options: Options
) -> None:
    """Of objectives that seem not to be any. `points` are all the fronts' rows, in their order."""
    names = fronts[0].objectives
    for j, column in enumerate(objectives):
        if _counts_rows(points[:, j]) or all(_counts_rows(front.points[:, j]) for front in fronts):
            cause = "only counts the rows, but is"
        elif names and not options.columns and _BOOKKEEPING.fullmatch(names[j]):
            cause = "is"
        else:
            continue
        name = repr(names[j]) if names else column + 1
        message = f"column {name} {cause} read as an objective; see --by and --columns"
        warn_caller(f"{fronts[0].file}: {message}", UserWarning)


def _counts_rows(values: np.ndarray) -> bool:
    is_long = len(values) > 0 and len(values) >= _COUNTER_ROWS.get(values[0], np.inf)
    return is_long and np.array_equal(values, values[0] + np.arange(len(values)))


def without_failed(fronts: list[Labelled], rows: int) -> list[Labelled]:
    """Leaves out rows with NaN, and says how many of a file's `rows` are gone."""
    kept = []
    for front in fronts:
        is_whole = ~np.isnan(front.points).any(axis=1)
        kept.append(front._replace(points=front.points[is_whole], lines=front.lines[is_whole]))
    if failed := rows - sum(len(front.points) for front in kept):
        noun = "row" if failed == 1 else "rows"
        warn_caller(f"{fronts[0].file}: left out {failed} failed {noun} of {rows}", UserWarning)
    return kept


def group_rows(labels: Sequence[np.ndarray]) -> list[Part]:
    """The rows of each distinct combination of labels, as these are first spelled and ordered."""
    changes = np.logical_or.reduce([column[1:] != column[:-1] for column in labels])
    starts, rows = np.flatnonzero(np.concatenate([[True], changes])), len(labels[0])
    spelled = [column[starts].astype(str).tolist() for column in labels]
    stripped = [list(map(str.strip, column)) for column in spelled]
    forms = [c if "".join(c).isascii() else list(map(composed, c)) for c in stripped]
    firsts: dict[tuple[str, ...], int] = {}  # the first run of rows with each key
    owners = list(map(firsts.setdefault, zip(*forms, strict=True), range(len(starts))))
    shown = list(zip(*([column[k] for k in firsts.values()] for column in stripped), strict=True))
    if len(firsts) == len(starts):
        edges = [*starts.tolist(), rows]
        return list(zip(shown, map(slice, edges, edges[1:]), strict=True))
    group = np.repeat(np.unique(owners, return_inverse=True)[1], np.diff(starts, append=rows))
    members = np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])
    return list(zip(shown, members, strict=True))
