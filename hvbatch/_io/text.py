"""Finds the rows of a text file: the field's format, or a table with a header."""

from itertools import pairwise

import numpy as np

from .._warnings import warn_caller
from .cells import Body
from .headers import are_names, are_units, with_commented_header
from .layout import Layout, find_layout, has_numbers, split_leniently
from .lines import Lines
from .source import Source
from .spelling import count_numbers
from .table import Options, Part, choose_columns

_LINES_EXAMINED = 200
# These start comments, but also names such as "% yield" and labels such as "//host/run".
_DOUBTFUL_MARKS = ("%", "//")


def read_text(
    source: Source, lines: Lines, is_content: np.ndarray, options: Options
) -> tuple[Body, list[Part]]:
    """The rows, and the sets that blank and comment lines make of them."""
    marked = lines.starting_with(_DOUBTFUL_MARKS, ~is_content)
    layout, start = _layout_among_comments(source, lines, is_content, marked, options)
    is_table = bool(layout.names and layout.delimiter)
    heading = [start - 1] if layout.names else []
    if not layout.names and start and (options.by or options.columns):
        layout = with_commented_header(layout, lines[start - 1], options)
    objectives, by = choose_columns(source, layout.names, layout.width, options)

    is_content[:start] = False
    if heading:
        first = start + int(is_content[start:].argmax())
        cells = split_leniently(lines[first], layout.delimiter)
        if are_units([cells[j] for j in objectives if j < len(cells)]):
            is_content[first], heading = False, [*heading, first]
    if 0 not in objectives:
        for index in marked:
            if (index >= start or not heading) and _is_row(lines[index], layout, objectives, by):
                is_content[index] = True
    if layout.delimiter and 0 in by:
        for index in lines.starting_with(("#",), ~is_content):  # as a label may
            is_full = lines[index].count(layout.delimiter) >= layout.width - 1
            is_content[index] = index >= start and is_full and lines[index].startswith("#")
    for index in heading if options.by or not is_table else ():
        is_content[lines.repeats_of(index)] = False  # files joined end to end
    if not is_content.any():
        raise source.error("no points under the header", start)
    if is_table and layout.delimiter and options.skip_failed:
        _take_in_empty_rows(lines, is_content, start, layout.delimiter * (layout.width - 1) or '""')
    numbers = np.flatnonzero(is_content) + 1
    body = Body(source, lines, is_content, numbers, layout, objectives, by, options)
    return body, [] if by else _sets(source, numbers, is_table)


def _layout_among_comments(
    source: Source, lines: Lines, is_content: np.ndarray, marked: list[int], options: Options
) -> tuple[Layout, int]:
    """Makes content of the `marked` lines that have to be. The number is the first after a header,
    or else that of the first row."""
    head = np.flatnonzero(is_content)[:_LINES_EXAMINED]
    if (options.by or options.columns) and not any(has_numbers(lines[k]) for k in head):
        is_content[[k for k in marked if lines[k].split()[0] not in _DOUBTFUL_MARKS]] = True
    layout, start = _layout(source, lines, is_content, options)
    above = [k for k in marked if k < start and not is_content[k]]
    if layout.names or options.header is False or not above:
        return layout, start
    # Comments that come again between the rows separate sets.
    is_alone = options.by or options.header or marked[-1] == above[-1]
    for index in reversed(above):
        cells = split_leniently(lines[index], layout.delimiter)
        if is_alone and len(cells) == layout.width and (options.header or are_names(cells)):
            is_content[index] = True
            trial = _layout(source, lines, is_content, options)
            is_content[index] = False
            return trial if trial[0].names else (layout, start)
    return layout, start


def _layout(
    source: Source, lines: Lines, is_content: np.ndarray, options: Options
) -> tuple[Layout, int]:
    head = np.flatnonzero(is_content)[:_LINES_EXAMINED].tolist()
    if not head:
        raise source.error("no points")
    layout = find_layout(source, [lines[k] for k in head], [k + 1 for k in head], options)
    if layout.first_row == len(head):
        raise source.error("no points under the header", head[-1] + 1)
    return layout, head[layout.first_row - bool(layout.names)] + bool(layout.names)


def _is_row(line: str, layout: Layout, objectives: list[int], by: list[int]) -> bool:
    """Whether a marked line only starts with an unusual label, and is no comment."""
    cells = split_leniently(line, layout.delimiter)
    if not max(objectives) < len(cells) <= layout.width:
        return False
    label = cells[0].lstrip("%/")
    is_label = bool(label) and (0 in by or not count_numbers([label.strip()]))
    is_full = len(cells) == layout.width or bool(layout.delimiter)
    return is_label and is_full and count_numbers([cells[j] for j in objectives]) == len(objectives)


def _take_in_empty_rows(lines: Lines, is_content: np.ndarray, start: int, empty_row: str) -> None:
    """pandas writes a row of NaN as bare separators."""
    blanks = (start + np.flatnonzero(~is_content[start:])).tolist()
    is_content[[k for k in blanks if lines[k] == empty_row]] = True


def _sets(source: Source, numbers: np.ndarray, is_table: bool) -> list[Part]:
    breaks = (np.flatnonzero(np.diff(numbers) > 1) + 1).tolist()
    if is_table and breaks:
        cause = "a table is one front whatever its blank lines; --by groups its rows"
        warn_caller(f"{source}:{numbers[breaks[0] - 1] + 1}: {cause}", UserWarning)
        breaks = []
    edges = pairwise([0, *breaks, len(numbers)])
    return [((str(k),), slice(*ends)) for k, ends in enumerate(edges, 1)]
