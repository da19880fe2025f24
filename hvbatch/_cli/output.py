"""Prints results as bare values, an aligned table, CSV or JSON."""

import csv
import json
import math
import re
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from .._core.names import folded
from .._io.table import Labelled
from .._io.tidy import LINE_BREAK
from .study import Study

# A spreadsheet would run these as formulas, or turn them into dates or other numbers.
_NOT_KEPT_AS_TEXT = re.compile(
    r"(?!-\d+(\.\d+)?$)[=+\-@\t\r]|(0\d+|\d{16,}|[\d.]+e[-+]?\d+|\d+([-/:]\d+)+)$", re.I
)
Rows = Iterable[Sequence[Any]]


def write(
    study: Study,
    names: Sequence[str],
    results: Iterable[Rows],
    *,
    per_point: bool = True,
    located: bool = True,
) -> None:
    """`results` has each front's rows. If `located`, each starts with a line or point count."""
    if study.style == "plain":
        for index, rows in enumerate(results):
            sys.stdout.write(
                "\n" * (per_point and index > 0) + plain(row[located:] for row in rows)
            )
        return
    heading = _distinct(["file", *study.group_names, *names])
    records = (
        [*_labels(front), *row]
        for front, rows in zip(study.fronts, results, strict=True)
        for row in rows
    )
    _WRITERS[study.style](heading, records)


def write_whole(study: Study, fronts: Sequence[Labelled], *, is_one_set: bool) -> None:
    """Rows as their files have them. Columns are lined up by name, and stay empty where missing."""
    wholes = [front.whole for front in fronts if front.whole]
    if len({None if whole.header else whole.cells.shape[1] for whole in wholes}) > 1:
        raise ValueError("--rows needs a header in every file, or else rows of one length")
    names: dict[str, str] = {}  # by their folded form
    tables = []
    for whole in wholes:
        own = whole.header or [f"column_{j + 1}" for j in range(whole.cells.shape[1])]
        keys = _distinct(list(map(folded, own)))
        for key, name in zip(keys, own, strict=True):
            names.setdefault(key, name)
        tables.append([dict(zip(keys, row, strict=True)) for row in whole.cells.tolist()])
    rows = [
        [[row.get(key, "").replace(LINE_BREAK, "\n") for key in names] for row in t] for t in tables
    ]
    is_divided = not is_one_set and len(fronts) > 1 and not study.reading.by
    if study.style == "plain":
        writer = csv.writer(sys.stdout, delimiter=wholes[0].delimiter, lineterminator="\n")
        writer.writerows([names.values()] if wholes[0].header else [])
        for index, table in enumerate(rows):
            writer.writerows([()] * (is_divided and index > 0) + table)
        return
    # Only what the rows themselves do not say.
    is_labelled = is_divided or len({front.file for front in fronts}) > 1
    labels = ["file", *study.group_names * is_divided] * is_labelled
    records = (
        [*_labels(front)[: len(labels)], *map(_typed, row)]
        for front, table in zip(fronts, rows, strict=True)
        for row in table
    )
    _WRITERS[study.style](_distinct([*labels, *names.values()]), records)


def _typed(cell: str) -> str | int | float:
    """A number if that keeps its meaning, as it would not for a label such as 007."""
    if re.fullmatch(r"0|-?[1-9]\d{0,14}", cell):
        return int(cell)
    return float(cell) if re.fullmatch(r"-?\d+(\.\d+|(\.\d+)?[eE][-+]\d+)", cell) else cell


def plain(rows: Rows) -> str:
    return "".join(" ".join(map(repr, row)) + "\n" for row in rows)


def _labels(front: Labelled) -> list[str]:
    return [front.file, *front.group]


def _distinct(names: list[str]) -> list[str]:
    """A user's column may share a name with one of ours."""
    result: list[str] = []
    for name in names:
        while name in result:
            name += "_"
        result.append(name)
    return result


def _write_csv(heading: list[str], records: Rows) -> None:
    def guarded(row: Sequence[Any]) -> list[Any]:
        return [f"'{v}" if isinstance(v, str) and _NOT_KEPT_AS_TEXT.match(v) else v for v in row]

    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(guarded(heading))
    writer.writerows(map(guarded, records))


def _write_json(heading: list[str], records: Rows) -> None:
    def valid(value: Any) -> Any:
        return str(value) if isinstance(value, float) and math.isinf(value) else value

    items = (json.dumps(dict(zip(heading, map(valid, row), strict=True))) for row in records)
    sys.stdout.write("[\n" + ",\n".join(items) + "\n]\n")


def _write_table(heading: list[str], records: Rows) -> None:
    def shown(value: Any) -> str:
        text = f"{value:.12g}" if isinstance(value, float) else str(value)
        return text if text.isprintable() else repr(text)

    rows = [list(map(shown, row)) for row in (heading, *records)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


_WRITERS = {"csv": _write_csv, "json": _write_json, "table": _write_table}
