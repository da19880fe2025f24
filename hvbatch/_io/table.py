"""Chooses a table's columns, and groups its rows into fronts."""

import re
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .source import Source

Column = str | int
Groups = dict[tuple[str, ...], slice | np.ndarray]
_BOOKKEEPING = re.compile(
    r"(run|gen|generation|seed|id|index|iter|iteration|trial|set)([ _]?id)?", re.I
)


class Options(NamedTuple):
    by: tuple[Column, ...] = ()
    columns: tuple[Column, ...] = ()
    header: bool | None = None
    decimal: str | None = None
    encoding: str | None = None


class Labelled(NamedTuple):
    points: np.ndarray
    lines: np.ndarray  # where each point stands in its file; its row from 1 in an array
    file: str
    group: tuple[str, ...]  # its values in the `by` columns, or else its number or name in the file
    objectives: tuple[str, ...] | None  # names from the header


def find_column(column: Column, names: Sequence[str] | None, width: int) -> int:
    """A string is a name or else a position from 1; an integer is an index from 0."""
    if isinstance(column, str):
        for fold in (str.strip, lambda name: name.strip().casefold()):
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
        # pandas and R write their row numbers under an empty name.
        has_index = bool(names) and names[0] in ("", "Unnamed: 0")  # type: ignore[index]
        objectives = [j for j in range(has_index, width) if j not in by]
    if not objectives:
        raise source.error("no column is left for the objectives")
    return objectives, by


def warn_of_bookkeeping(source: Source, objectives: Sequence[str]) -> None:
    for name in filter(_BOOKKEEPING.fullmatch, objectives):
        message = f"{source}: column {name!r} is read as an objective; see --by and --columns"
        warnings.warn(message, stacklevel=5)


def group_rows(labels: Sequence[np.ndarray]) -> Groups:
    """The rows of each distinct combination of labels, in order of first appearance."""
    changes = np.logical_or.reduce([column[1:] != column[:-1] for column in labels])
    starts, rows = np.flatnonzero(np.concatenate([[True], changes])), len(labels[0])
    keys = zip(*(column[starts].astype(str).tolist() for column in labels), strict=True)
    raw: dict[tuple[str, ...], int] = {}
    codes = [raw.setdefault(key, len(raw)) for key in keys]
    clean: dict[tuple[str, ...], int] = {}
    merged = np.array([clean.setdefault(tuple(map(str.strip, key)), len(clean)) for key in raw])
    if len(clean) == len(starts):
        return dict(zip(clean, map(slice, starts, [*starts[1:], rows]), strict=True))
    group = np.repeat(merged[codes], np.diff(starts, append=rows))
    members = np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])
    return dict(zip(clean, members, strict=True))
