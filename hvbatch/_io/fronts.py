"""From a text's rows to its fronts."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._core.warnings import warn_caller
from .cells import Body
from .exports import COMPLETE, constraint_columns, state_columns
from .source import NoPoints
from .spelling import MISSING, as_number
from .table import (
    SKIP_HINT,
    Labelled,
    Part,
    Whole,
    counted,
    group_rows,
    usable,
    warn_of_bookkeeping,
)


def fronts_of(body: Body, sets: Sequence[Part], is_guess: bool) -> list[Labelled]:
    """`sets` are the fronts unless columns group the rows. `is_guess` is about the code page."""
    header, options, (objectives, by, named) = body.layout.names or [], body.options, body.columns
    states = state_columns(header, objectives, by)
    limits = [*named, *(j for j in constraint_columns(header) if j not in (*objectives, *named))]
    # The objectives of an infeasible row need not be there.
    lenient = replace(body, options=options._replace(skip_failed=True)) if limits else body
    points, labels = lenient.parse([*by, *states, *limits])
    cells = dict(zip((*by, *states, *limits), labels, strict=True))

    is_infeasible = np.zeros(len(points), bool)
    violations = {j: _violations(body, j, cells[j]) for j in limits}
    for values in violations.values():
        is_infeasible |= values > 0
    if limits and not options.skip_failed:
        for row in np.flatnonzero(np.isnan(points).any(axis=1) & ~is_infeasible)[:1]:
            body.refuse(row)
    for j in named:  # whereas Optuna takes a trial without its constraints for feasible
        _fail(
            body, points, np.isnan(violations[j]) & ~is_infeasible, f"{body.name(j)} has no value"
        )
    for (state,), rows in (group for j in states for group in group_rows([cells[j]])):
        if not COMPLETE.fullmatch(state):  # a pruned trial may have a value, but not a final one
            is_unfinished = np.zeros(len(points), bool)
            is_unfinished[rows] = ~is_infeasible[rows]
            _fail(
                body, points, is_unfinished, f"the trial's state is {state[:40]!r}, not 'COMPLETE'"
            )
    if len(limits) > len(named) and is_infeasible.any():
        left_out = counted(int(is_infeasible.sum()), "infeasible row")
        warn_caller(f"{body.source}: left out {left_out} of {len(points)}", UserWarning)

    if by:
        sets = _checked(body, group_rows(labels[: len(by)]), points, is_guess)
    names = tuple(header[j] for j in objectives) if header else None
    fronts = [Labelled(points[r], body.numbers[r], body.source, key, names) for key, r in sets]
    if options.whole_rows:
        whole = Whole(lenient.all_cells(), tuple(header), body.layout.delimiter or " ")
        fronts = [f._replace(whole=whole.only(r)) for f, (_, r) in zip(fronts, sets, strict=True)]
    warn_of_bookkeeping(fronts, points, objectives, options)
    if not limits and not options.skip_failed:
        return fronts
    return usable(fronts, [~is_infeasible[rows] for _, rows in sets], int((~is_infeasible).sum()))


def _violations(body: Body, column: int, cells: np.ndarray) -> np.ndarray:
    """The greatest number in each cell, which may hold a list; NaN if it is empty."""
    with suppress(ValueError):
        return cells.astype(np.float64)
    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(map(str.strip, cells.astype(str).tolist())):
        if not MISSING.fullmatch(cell):
            is_list = re.match(r"\[|\(\)|\(.*,", cell)  # (1) may be an accountant's -1
            words = re.findall(r"[^\s,()\[\]]++(?!\()", cell) if is_list else [cell]
            numbers = [as_number(word, "," if "." not in word else ".") for word in words]
            if None in numbers:
                raise body.error(
                    f"expected a number in {body.name(column)}, got {cell[:40]!r}", row
                )
            values[row] = max(filter(None, numbers), default=0)
    return values


def _fail(body: Body, points: np.ndarray, is_failed: np.ndarray, cause: str) -> None:
    if is_failed.any() and not body.options.skip_failed:
        raise body.error(cause + SKIP_HINT, int(is_failed.argmax()))
    points[is_failed] = np.nan


def _first(rows: slice | np.ndarray) -> int:
    return rows.start if isinstance(rows, slice) else rows[0]


def _checked(body: Body, groups: list[Part], points: np.ndarray, is_guess: bool) -> list[Part]:
    """Failed rows may lack their labels too, and then make no group."""
    groups = [g for g in groups if all(g[0]) or not np.isnan(points[g[1]]).any(axis=1).all()]
    for key, rows in groups:
        for column, label in zip(body.columns.by, key, strict=True):
            if not label:
                raise body.error(f"{body.name(column)} is empty", _first(rows))
            if is_guess and not label.isascii():
                raise body.error(
                    f"the label {label!r} is not UTF-8; name its code page with --encoding",
                    _first(rows),
                )
    spellings: dict[tuple[str, ...], tuple[str, ...]] = {}
    for key, rows in groups:
        if (other := spellings.setdefault(tuple(map(str.casefold, key)), key)) != key:
            cause = f"{' '.join(other)!r} and {' '.join(key)!r} differ only in case, and stay apart"
            warn_caller(f"{body.source}:{body.numbers[_first(rows)]}: {cause}", UserWarning)
            break
    if not groups:
        raise body.source.error("no points", kind=NoPoints)
    return groups
