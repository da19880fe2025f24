"""Finds the rows of a text file: the field's format, or a table with a header."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np

from .._core.warnings import warn_caller
from .cells import Body
from .headers import are_names, are_units, with_commented_header
from .layout import Layout, find_layout, has_numbers, split_leniently
from .lines import Lines
from .source import NoPoints, Source
from .spelling import count_numbers
from .table import Options, Part, choose_columns
from .tidy import GONE, tidied

_LINES_EXAMINED = 200
# These start comments, but also names such as "% yield" and labels such as "//host/run".
_DOUBTFUL_MARKS = ("%", "//")


def read_text(source: Source, data: bytes, options: Options) -> tuple[Body, list[Part]]:
    """The rows, and the sets that blank and comment lines make of them."""
    lines = Lines(tidied(data))
    is_content = lines.have_content()
    _drop_counts(lines, is_content)
    marked = lines.starting_with(_DOUBTFUL_MARKS, ~is_content)
    layout, start = _layout_among_comments(source, lines, is_content, marked, options)
    is_table = bool(layout.names and layout.delimiter)
    heading = [start - 1] if layout.names else []
    if not layout.names and options.asked:
        start = min([start, *(k for k in marked if _is_labelled_row(lines[k], layout))])
        layout = with_commented_header(layout, lines[start - 1], options) if start else layout
    objectives, by, _ = columns = choose_columns(source, layout.names, layout.width, options)

    is_content[:start] = False
    if heading:
        first = start + int(is_content[start:].argmax())
        cells = split_leniently(lines[first], layout.delimiter)
        if are_units([cells[j] for j in objectives if j < len(cells)]):
            is_content[first], heading = False, [*heading, first]
    if 0 not in objectives:
        for index in marked:
            is_content[index] = index >= start and _is_labelled_row(
                lines[index], layout, objectives
            )
    if layout.delimiter and 0 in by:
        for index in lines.starting_with(("#",), ~is_content):  # as a label may
            is_full = lines[index].count(layout.delimiter) >= layout.width - 1
            is_content[index] = index >= start and is_full and lines[index].startswith("#")
    for index in heading if options.by or not is_table else ():
        is_content[lines.repeats_of(index)] = False  # files joined end to end
    if not is_content.any():
        raise source.error("no points under the header", start or None, NoPoints)
    if is_table and layout.delimiter and options.skip_failed:
        _take_in_empty_rows(lines, is_content, start, layout.delimiter * (layout.width - 1) or '""')
    numbers = np.flatnonzero(is_content) + 1
    body = Body(source, lines, is_content, numbers, layout, columns, options)
    return body, [] if by else _sets(source, lines, numbers, is_table)


def _drop_counts(lines: Lines, is_content: np.ndarray) -> None:
    """A lone number above each set, if every one is the number of its rows, only separates them."""
    content, counts, at = np.flatnonzero(is_content), [], 0
    while at + 1 < len(content) and (text := lines[content[at]].strip(" \t,;")).isdecimal():
        if len(text) > 12 or count_numbers(re.split(r"[\s,;]+", lines[content[at + 1]])) < 2:
            return
        counts.append(content[at])
        at += 1 + int(text)
    if at == len(content):
        is_content[counts] = False


def _layout_among_comments(
    source: Source, lines: Lines, is_content: np.ndarray, marked: list[int], options: Options
) -> tuple[Layout, int]:
    """As `_layout`, but the `marked` lines may hold the header, or all the rows."""
    head = np.flatnonzero(is_content)[:_LINES_EXAMINED]
    if options.asked and not any(has_numbers(lines[k]) for k in head):
        is_content[[k for k in marked if not re.match(r"\s*[%/]+ [^,;|\t]*$", lines[k])]] = True
    elif marked and options.header is not False:
        bare, first = _layout(source, lines, is_content, options._replace(header=False))
        above = [k for k in marked if k < first and not _is_labelled_row(lines[k], bare)]
        # Comments that come again between the rows separate sets.
        do_separate = any(k > first and not _is_labelled_row(lines[k], bare) for k in marked)
        may_be_header = above and not is_content[above[-1] : first].any()
        if may_be_header and (options.by or options.header or not do_separate):
            with_it = is_content.copy()
            with_it[above[-1]] = True
            with suppress(ValueError):
                layout, start = _layout(source, lines, with_it, options)
                is_right = start == above[-1] + 1 and layout.width == bare.width
                if is_right and are_names(layout.names or ()):
                    return layout, start
    return _layout(source, lines, is_content, options)


def _layout(
    source: Source, lines: Lines, is_content: np.ndarray, options: Options
) -> tuple[Layout, int]:
    """The number is the line after the header, or else that of the first row."""
    head = np.flatnonzero(is_content)[:_LINES_EXAMINED].tolist()
    if not head:
        raise source.error("no points", kind=NoPoints)
    layout = find_layout(source, [lines[k] for k in head], [k + 1 for k in head], options)
    if layout.first_row == len(head):
        raise source.error("no points under the header", head[-1] + 1, NoPoints)
    return layout, head[layout.first_row - bool(layout.names)] + bool(layout.names)


def _is_labelled_row(line: str, layout: Layout, objectives: Sequence[int] = (-1,)) -> bool:
    """Whether a line that starts like a comment only has an unusual first cell."""
    cells = split_leniently(line, layout.delimiter)
    if not cells or not cells[0].strip("%/"):
        return False
    is_short = bool(layout.delimiter) and max(1, *objectives) < len(cells) < layout.width
    if "=" in cells[0] or not (is_short or len(cells) == layout.width):
        return False
    return count_numbers([cells[j] for j in objectives]) == len(objectives)


def _take_in_empty_rows(lines: Lines, is_content: np.ndarray, start: int, empty_row: str) -> None:
    """pandas writes a row of NaN as bare separators."""
    blanks = (start + np.flatnonzero(~is_content[start:])).tolist()
    is_content[[k for k in blanks if lines[k] == empty_row]] = True


def _sets(source: Source, lines: Lines, numbers: np.ndarray, is_table: bool) -> list[Part]:
    breaks = (np.flatnonzero(np.diff(numbers) > 1) + 1).tolist()
    breaks = [
        k for k in breaks if any(lines[j] != GONE for j in range(numbers[k - 1], numbers[k] - 1))
    ]
    if is_table and breaks:
        cause = "a table is one front whatever its blank lines; --by groups its rows"
        warn_caller(f"{source}:{numbers[breaks[0] - 1] + 1}: {cause}", UserWarning)
        breaks = []
    edges = pairwise([0, *breaks, len(numbers)])
    return [((str(k),), slice(*ends)) for k, ends in enumerate(edges, 1)]
