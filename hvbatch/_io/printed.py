"""Finds the points and the sets among parsed brackets, and lays them out as a table."""

from collections.abc import Iterator
from itertools import accumulate, groupby, pairwise

import numpy as np

from .._core.warnings import warn_caller
from .brackets import Cell, Group, Node, Record, Row, as_csv, parse_brackets
from .cells import Body
from .exports import constraint_columns, optuna_values, state_columns
from .layout import is_lone_failure, split_leniently
from .source import NoPoints, Source, some
from .spelling import MISSING, count_numbers
from .table import Options, Part, has_name

_Set = tuple[str, list[Node]]  # the keys that lead to it, and its points
_LONGEST_NAME = 200


def read_printed(source: Source, text: str, options: Options) -> tuple[Body, list[Part]]:
    runs = parse_brackets(source, text)
    top = [node for run in runs for node in run]
    only = top[0] if len(top) == 1 and isinstance(top[0], Record) else Record({}, 0)
    data, heading = only.fields.get("data"), only.fields.get("columns")
    if isinstance(data, Group) and isinstance(heading, Row):  # as pandas and W&B write a table
        runs, options = [[heading, *data.items]], options._replace(header=True)
    elif isinstance(data, Group) and "schema" in only.fields:
        runs = [data.items]
    elif only.line and not _holds_sets(only):
        runs = [_spread(source, only, options)]
    sets, unread = list[_Set](), set[str]()
    for run in runs:
        # A failed point may print as an empty list.
        is_point = _is_point_or_empty if any(map(_is_point, run)) else _is_point
        for are_points, alike in groupby(run, is_point):
            nodes = list(alike)
            sets += [("", nodes)] if are_points else _sets_in(source, nodes, "", unread)
    if unread:
        warn_caller(
            f"{source}: no sets of points are read from {some(sorted(unread))}", UserWarning
        )

    names: list[str] | None
    if any(isinstance(point, Record) for _, points in sets for point in points):
        names, tables = _from_records(source, sets, options)
    else:
        names, tables = _from_rows(sets, options)
    rows = [row for table in tables for row in table]
    if not rows:
        raise source.error("no points", kind=NoPoints)
    cells = (split_leniently(row.text, ",") for row in rows)
    width = len(next((c for c in cells if c and not is_lone_failure(c)), [""]))
    text, numbers = "".join(f"{row.text}\n" for row in rows), np.array([row.line for row in rows])
    body = Body.of_csv(source, text.encode(), numbers, names or width, options)
    labels = [label for label, _ in sets]
    if not all(labels) or len(set(labels)) < len(labels):
        labels = [str(k + 1) for k in range(len(sets))]
    edges = pairwise(accumulate(map(len, tables), initial=0))
    return body, [((label,), slice(*ends)) for label, ends in zip(labels, edges, strict=True)]


def _is_point(node: Node) -> bool:
    if isinstance(node, Cell):
        return MISSING.fullmatch(node.text) is not None
    return isinstance(node, Row) or (isinstance(node, Record) and not _holds_sets(node))


def _is_empty(node: Node) -> bool:
    return isinstance(node, Group) and not node.items


def _is_point_or_empty(node: Node) -> bool:
    return _is_point(node) or _is_empty(node)


def _holds_sets(record: Record) -> bool:
    return any(
        _holds_sets(node) if isinstance(node, Record) else isinstance(node, Group) and node.items
        for node in record.fields.values()
    )


def _sets_in(source: Source, nodes: list[Node], label: str, unread: set[str]) -> Iterator[_Set]:
    for place, node in enumerate(nodes, 1):
        own = f"{label} {place}" if label and len(nodes) > 1 else label
        if isinstance(node, Record):
            for key, value in node.fields.items():
                if isinstance(value, Group) or (isinstance(value, Record) and _holds_sets(value)):
                    yield from _sets_in(
                        source, [value], f"{own} {key}".strip()[:_LONGEST_NAME], unread
                    )
                else:
                    unread.add(key)
        elif not isinstance(node, Group):
            raise source.error(f"expected a list of points, got {node.text[:40]!r}", node.line)
        elif any(map(_is_point, node.items)) or not node.items:
            for item in node.items:
                if not _is_point_or_empty(item):
                    raise source.error("expected a point like those beside it", item.line)
            yield own, node.items
        else:
            yield from _sets_in(source, node.items, own, unread)


def _spread(source: Source, record: Record, options: Options) -> list[Node]:
    """A whole file's one object: a point, or else its keys name either columns or points."""
    keys, values = list(record.fields), list(record.fields.values())
    if all(isinstance(value, Cell) for value in values):
        return [record]
    if not options.columns:
        raise source.error(
            f"the keys {some(keys)} could name objectives or points; pass --columns", record.line
        )
    asked = [key for key in keys if any(has_name(c, [key]) for c in options.asked)]
    if not asked:
        return values
    asked += [
        keys[j]
        for j in (
            *constraint_columns(keys),
            *state_columns(keys, [keys.index(key) for key in asked], []),
        )
    ]
    columns = {key: _cells_of(record.fields[key]) for key in asked}
    first = columns[asked[0]]
    if any(column.keys() != first.keys() for column in columns.values()):
        raise source.error(f"the columns {some(asked)} have different rows", record.line)
    return [
        Record(
            {key: Cell(column[row], record.line) for key, column in columns.items()}, record.line
        )
        for row in first
    ]


def _cells_of(node: Node, prefix: str = "") -> dict[str, str]:
    """By name. What lies inside a list or an object is named as in Optuna: values_0, params_x."""
    if isinstance(node, Cell):
        return {prefix: node.text}
    inner: dict[str, Node] = node.fields if isinstance(node, Record) else {}
    if isinstance(node, Row):
        inner = {str(k): Cell(c, 0) for k, c in enumerate(split_leniently(node.text, ","))}
    stem = f"{prefix[:_LONGEST_NAME]}_" if prefix else ""
    return {n: c for key, value in inner.items() for n, c in _cells_of(value, stem + key).items()}


def _from_rows(sets: list[_Set], options: Options) -> tuple[list[str] | None, list[list[Row]]]:
    """An empty list among points is a failed one."""
    tables = [
        [Row("None" if _is_empty(p) else str(p[0]), p.line) for p in points] for _, points in sets
    ]
    first = next((table[0].text for table in tables if table), "")
    names = split_leniently(first, ",")
    is_header = not count_numbers(names) and len(set(names)) == len(names)
    if not names or not (is_header if options.header is None else options.header):
        return None, tables
    return names, [table[table[0].text == first :] if table else [] for table in tables]


def _from_records(
    source: Source, sets: list[_Set], options: Options
) -> tuple[list[str], list[list[Row]]]:
    points = [point for _, own in sets for point in own]
    records = [_cells_of(point) if isinstance(point, Record) else {} for point in points]
    for point in points:
        if isinstance(point, Row):
            raise source.error("expected an object like the other points", point.line)
    # A key that holds a list in most objects may hold null in those that failed.
    fields = [
        item for point in points if isinstance(point, Record) for item in point.fields.items()
    ]
    keys, nested = {key for key, _ in fields}, {k for k, v in fields if not isinstance(v, Cell)}
    names = list(dict.fromkeys(name for record in records for name in record if name not in nested))
    if not names:
        raise source.error("no points", kind=NoPoints)
    if len(names) * len(records) > 100 * sum(map(len, records)) + 10_000:
        raise source.error("the objects have too few keys in common to be points")
    is_chosen = options.columns or optuna_values(names, [])
    if not is_chosen and nested and len(keys) > 1 + len(options.by + options.violation):
        raise source.error(f"which of {some(names)} are objectives? Pass --columns")
    lines = (as_csv([record.get(name, "") for name in names]) for record in records)
    return names, [[Row(next(lines), point.line) for point in own] for _, own in sets]
