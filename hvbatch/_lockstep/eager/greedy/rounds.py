"""Greedy selection in a few rounds, with exactly the choices of a step at a time.

A point's cost is what it contributes, or minus what it would add. It only ever rises, and only when
a neighbour moves. So a point that comes before all its neighbours will move before any of them, at
the cost that it has now. It may move at once if fewer points come before it than steps are left.

Fronts in which rounding could decide an order start again, in exact digits.
"""

import numpy as np

from ...._core.batch import Fronts
from ...._core.libraries import Array, namespace, to_numpy
from ... import portable as port
from ...forms import Form, Task, choose_form
from ...progress import report_share
from ...tables import Tables
from .all_values import AllValues
from .conflicts import Conflicts
from .digits import Digits
from .measures import Rounded
from .questions import Questions


def move_greedily(fronts: Fronts, steps: Array, adding: bool) -> Array:
    """The (b, n) rows of antichains that are added, or dropped, in (b,) steps."""
    xp = namespace(steps)
    if not bool(xp.any(steps > 0)):
        return xp.zeros_like(fronts.counts)
    moved, is_doubtful = _in_rounds(fronts, steps, adding, Rounded)
    doubts = to_numpy(is_doubtful)
    if not doubts.any():
        return moved
    again, place = (port.constant(a, steps) for a in (np.flatnonzero(doubts), doubts.cumsum()))
    *tied, steps = (port.rows_at(array, again) for array in (*fronts, steps))
    exact, _ = _in_rounds(Fronts(*tied), steps, adding, Digits)
    return xp.where(
        is_doubtful[:, None], port.rows_at(exact, xp.where(is_doubtful, place - 1, 0)), moved
    )


def _in_rounds(
    fronts: Fronts, steps: Array, adding: bool, kind: type[Rounded | Digits], total: int = 0
) -> tuple[Array, Array]:
    """The rows that move, and the (b,) fronts in doubt. `total` steps count as all the progress."""
    form = choose_form(Task.QUERIES if adding else Task.BOXES, fronts.points, fronts.on_cpu)
    xp, tables = namespace(steps), Tables(fronts, form, searches_far=True)
    measure = kind(tables, adding)
    waiting, left, is_doubtful = tables.counts, steps, steps < 0
    values: Conflicts | AllValues | Questions
    if adding:
        values = Conflicts(tables, measure)
    elif form is Form.LOOP_FREE:
        values = AllValues(tables, measure)
    else:
        values = Questions(tables, measure, adding)
    most = int(xp.max(steps))
    total, has_pairs = total or most, form is Form.LOOP_FREE and tables.p == 3
    kept = int(xp.max(xp.where(steps > 0, port.count_true(waiting) - steps, 0))) if has_pairs else 0
    while most > 0:
        if has_pairs and 2 * (kept + most) ** 2 <= tables.n**2:  # half of the pairs are gone
            rows = tables.by_row(waiting)
            later, is_later_doubtful = _on_fewer_rows(
                fronts.only(rows), left, kept + most, kind, total
            )
            return (fronts.counts & ~rows) | later, is_doubtful | is_later_doubtful
        if kind is Rounded:
            report_share(1 - most / total)
        if isinstance(values, Conflicts) and values.is_crowded():
            values = Questions(tables, measure, adding)
        values.refresh(waiting, left)
        place, settled = measure.places(waiting)
        is_doubtful = is_doubtful | (settled < left)
        left = xp.where(is_doubtful, 0, left)
        moving = values.move(place, waiting & (place < left[:, None]))
        waiting, left = waiting & ~moving, left - port.count_true(moving)
        most = int(xp.max(left))
    moved = tables.counts & ~waiting
    return tables.by_row(moved), is_doubtful


def _on_fewer_rows(
    fronts: Fronts, steps: Array, n: int, kind: type[Rounded | Digits], total: int
) -> tuple[Array, Array]:
    """Drops from the first n rows that count. A front that has more has no steps left."""
    xp = namespace(steps)
    order = port.stable_argsort(xp.astype(~fronts.counts, xp.int8))
    points, counts = (port.along_rows(x, order[:, :n]) for x in (fronts.points, fronts.counts))
    moved, is_doubtful = _in_rounds(Fronts(points, counts, fronts.ref), steps, False, kind, total)
    moved = xp.concat([moved, xp.zeros_like(fronts.counts[:, n:])], axis=1)
    return port.unsorted(moved, order), is_doubtful
