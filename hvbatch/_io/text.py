"""Text files: the field's format, and tables with a header."""

import warnings

import numpy as np

from .cells import Body
from .layout import COMMENT, Layout, find_layout, split
from .lines import Lines
from .source import Source, as_utf8
from .table import Groups, Labelled, Options, choose_columns, group_rows, warn_of_bookkeeping

_LINES_EXAMINED = 200


def read_text(source: Source, data: bytes, options: Options) -> list[Labelled]:
    data, is_guess = as_utf8(source, data, options.encoding)
    lines = Lines(data)
    is_content = lines.have_content()
    head = np.flatnonzero(is_content)[:_LINES_EXAMINED].tolist()
    if not head:
        raise source.error("no points")
    layout = find_layout(
        source, [lines[index] for index in head], [index + 1 for index in head], options
    )
    if layout.first_row == len(head):
        raise source.error("no points under the header", head[-1] + 1)
    start = head[layout.first_row - bool(layout.names)] + bool(layout.names)
    is_content[:start] = False
    is_table = bool(layout.names and layout.delimiter)
    if layout.names and (options.by or not is_table):
        is_content[lines.repeats_of(start - 1)] = False  # files joined end to end
    if not layout.names and start and (options.by or options.columns):
        layout = _with_commented_header(layout, lines[start - 1])
    objectives, by = choose_columns(source, layout.names, layout.width, options)

    if layout.delimiter and 0 in by:
        # A label may start with #.
        for index in start + np.flatnonzero(~is_content[start:]):
            is_full = lines[index].count(layout.delimiter) >= layout.width - 1
            is_content[index] = is_full and lines[index].startswith("#")
    numbers = np.flatnonzero(is_content) + 1
    body = Body(source, lines, is_content, numbers, layout, objectives, by, options.decimal)
    points, labels = body.parse()
    names = tuple(layout.names[j] for j in objectives) if layout.names else None
    if names and not options.columns:
        warn_of_bookkeeping(source, names)

    if by:
        groups = group_rows(labels)
        _check_labels(body, groups, is_guess)
        return [
            Labelled(points[rows], numbers[rows], source, key, names)
            for key, rows in groups.items()
        ]
    breaks = (np.flatnonzero(np.diff(numbers) > 1) + 1).tolist()
    if is_table and breaks:
        line = numbers[breaks[0] - 1] + 1
        warnings.warn(
            f"{source}:{line}: a table is one front whatever its blank lines; --by groups its rows",
            stacklevel=4,
        )
        breaks = []
    edges = zip([0, *breaks], [*breaks, len(points)], strict=True)
    return [
        Labelled(points[a:b], numbers[a:b], source, (str(k),), names)
        for k, (a, b) in enumerate(edges, 1)
    ]


def _with_commented_header(layout: Layout, line: str) -> Layout:
    """numpy.savetxt puts its header in a comment."""
    names = split(line.lstrip("# \t").replace('"', ""), layout.delimiter)
    return (
        layout._replace(names=names)
        if COMMENT.match(line) and len(names) == layout.width
        else layout
    )


def _check_labels(body: Body, groups: Groups, is_guess: bool) -> None:
    for key, rows in groups.items():
        row = rows.start if isinstance(rows, slice) else rows[0]
        for column, label in zip(body.by, key, strict=True):
            if not label:
                raise body.error(f"{body.name(column)} is empty", row)
            if is_guess and not label.isascii():
                raise body.error(
                    f"the label {label!r} is not UTF-8; name its code page with --encoding", row
                )
