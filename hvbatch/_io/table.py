"""Chooses a table's columns, and groups its rows into fronts."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._core.names import composed, folded
from .._core.warnings import warn_caller
from .exports import likely_objectives
from .source import Source

Column = str | int
Part = tuple[tuple[str, ...], slice | np.ndarray]  # a front's labels and rows
SKIP_HINT = "; --skip-failed (skip_failed=True) leaves such rows out"
_BOOKKEEPING = re.compile(
    r"(run|gen|generation|seed|id|index|iter|iteration|trial|set|step|epoch)([ _]?(id|index))?",
    re.I,
)
_CONSTRAINT = re.compile(r"(cv|constraint|(constraint[ _])?violation)s?[ _]?\d*", re.I)
# By its first value, the rows that make a column a counter. 1, 2, 3 is common in real points.
_COUNTER_ROWS = {0: 3, 1: 10}


class Options(NamedTuple):
    by: tuple[Column, ...] = ()
    columns: tuple[Column, ...] = ()
    header: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_failed: bool = False
    variable: str | None = None
    violation: tuple[Column, ...] = ()
    whole_rows: bool = False  # keep every cell too

    @property
    def asked(self) -> tuple[Column, ...]:
        return *self.by, *self.columns, *self.violation


class Columns(NamedTuple):
    objectives: list[int]
    by: list[int]
    violation: list[int]


class Whole(NamedTuple):
    """Rows as their file has them."""

    cells: np.ndarray  # (n, width) text
    header: tuple[str, ...]  # if there is one
    delimiter: str

    def only(self, rows: slice | np.ndarray) -> "Whole":
        return self._replace(cells=self.cells[rows])


class Labelled(NamedTuple):
    points: np.ndarray
    lines: np.ndarray  # where each point stands in its file; its row from 1 in an array
    file: str
    group: tuple[str, ...]  # its values in the `by` columns, or else its number or name in the file
    objectives: tuple[str, ...] | None  # names from the header
    whole: Whole | None = None

    def only(self, rows: np.ndarray) -> "Labelled":
        whole = self.whole and self.whole.only(rows)
        return self._replace(points=self.points[rows], lines=self.lines[rows], whole=whole)


_FOLDS: tuple[Callable[[str], str], ...] = (
    str.strip,
    folded,
    lambda name: folded(name.lstrip("%/")),  # a header that is a comment as well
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
) -> Columns:
    asked = (options.columns, options.by, options.violation)
    try:
        objectives, by, limits = ([find_column(c, names, width) for c in own] for own in asked)
    except ValueError as error:
        raise source.error(str(error)) from None
    others = [*by, *limits]
    if len({*objectives, *others}) < len(objectives + others):
        raise source.error("a column is named twice in --by, --columns and --violation")
    if not objectives:
        likely = likely_objectives(names, others) if names else range(width)
        objectives = [j for j in likely if j not in others]
        if names and 0 < len(objectives) < width - len(others):
            chosen = ", ".join(names[j] for j in objectives)
            warn_caller(f"{source}: the objectives are {chosen}; see --columns", UserWarning)
    if not objectives:
        raise source.error("no column is left for the objectives")
    return Columns(objectives, by, limits)


def warn_of_bookkeeping(
    fronts: Sequence[Labelled], points: np.ndarray, objectives: Sequence[int], options: Options
) -> None:
    """Of objectives that seem not to be any. `points` are all the fronts' rows, in their order."""
    names = fronts[0].objectives
    for j, column in enumerate(objectives):
        remedy = "--by"
        if _counts_rows(points[:, j]) or all(_counts_rows(front.points[:, j]) for front in fronts):
            cause = "only counts the rows, but is"
        elif names and not options.columns and _BOOKKEEPING.fullmatch(names[j]):
            cause = "is"
        elif names and not options.columns and _CONSTRAINT.fullmatch(names[j]):
            cause, remedy = "is", "--violation"
        else:
            continue
        name = repr(names[j]) if names else column + 1
        message = f"column {name} {cause} read as an objective; see {remedy} and --columns"
        warn_caller(f"{fronts[0].file}: {message}", UserWarning)


def _counts_rows(values: np.ndarray) -> bool:
    is_long = len(values) > 0 and len(values) >= _COUNTER_ROWS.get(values[0], np.inf)
    return is_long and np.array_equal(values, values[0] + np.arange(len(values)))


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def usable(fronts: list[Labelled], is_feasible: Sequence[np.ndarray], rows: int) -> list[Labelled]:
    """Only the feasible rows without NaN. Says how many of a file's feasible `rows` are gone."""
    pairs = zip(fronts, is_feasible, strict=True)
    kept = [front.only(flags & ~np.isnan(front.points).any(axis=1)) for front, flags in pairs]
    if failed := rows - sum(len(front.points) for front in kept):
        left_out = counted(failed, "failed row")
        warn_caller(f"{fronts[0].file}: left out {left_out} of {rows}", UserWarning)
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
