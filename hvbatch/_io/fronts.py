"""From a text's rows to its fronts."""

from collections.abc import Sequence

import numpy as np

from .cells import Body
from .exports import COMPLETE, optuna_values
from .table import SKIP_HINT, Labelled, Part, group_rows, warn_of_bookkeeping, without_failed


def fronts_of(body: Body, sets: Sequence[Part], is_guess: bool) -> list[Labelled]:
    """`sets` are the fronts unless columns group the rows. `is_guess` is about the code page."""
    header, options = body.layout.names, body.options
    state = _state_column(body)
    points, labels = body.parse([*body.by, *state])
    if state:
        _mark_unfinished(body, points, labels.pop())
    if body.by:
        sets = _checked(body, group_rows(labels), points, is_guess)
    names = tuple(header[j] for j in body.objectives) if header else None
    fronts = [
        Labelled(points[rows], body.numbers[rows], body.source, key, names) for key, rows in sets
    ]
    warn_of_bookkeeping(fronts, points, body.objectives, options)
    return without_failed(fronts, len(points)) if options.skip_failed else fronts


def _state_column(body: Body) -> list[int]:
    names = body.layout.names or []
    if "state" not in names or (column := names.index("state")) in body.objectives:
        return []
    return [column] if set(body.objectives) & set(optuna_values(names, body.by)) else []


def _mark_unfinished(body: Body, points: np.ndarray, states: np.ndarray) -> None:
    """A pruned trial may have a value, but not a final one."""
    for (state,), rows in group_rows([states]):
        if not COMPLETE.fullmatch(state):
            if not body.options.skip_failed:
                cause = f"the trial's state is {state[:40]!r}, not 'COMPLETE'{SKIP_HINT}"
                raise body.error(cause, _first(rows))
            points[rows] = np.nan


def _first(rows: slice | np.ndarray) -> int:
    return rows.start if isinstance(rows, slice) else rows[0]


def _checked(body: Body, groups: list[Part], points: np.ndarray, is_guess: bool) -> list[Part]:
    """Failed rows may lack their labels too, and then make no group."""
    groups = [g for g in groups if all(g[0]) or not np.isnan(points[g[1]]).any(axis=1).all()]
    for key, rows in groups:
        for column, label in zip(body.by, key, strict=True):
            if not label:
                raise body.error(f"{body.name(column)} is empty", _first(rows))
            if is_guess and not label.isascii():
                raise body.error(
                    f"the label {label!r} is not UTF-8; name its code page with --encoding",
                    _first(rows),
                )
    if not groups:
        raise body.source.error("no points")
    return groups
