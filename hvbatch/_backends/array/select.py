"""Subset selection: what needs no greedy step."""

import numpy as np

from ..._core.batch import Fronts
from ..._core.libraries import Array, namespace, to_numpy
from ..base import Selection, check_table_fits
from ..host.best_subset import best_subset
from . import portable as port
from .dominance import nondominated
from .greedy.rounds import move_greedily


def select(fronts: Fronts, present: Array, sizes: Array, method: Selection) -> Array:
    """Points outside the antichain are worth exactly nothing for as long as it is whole.

    So they are the last to be added and the first to be dropped, in order of row.
    """
    xp, adding = namespace(present), method is not Selection.DROP

    def first_wins(array: Array) -> Array:
        return array if adding else xp.flip(array, axis=1)

    turned = Fronts(first_wins(fronts.points), first_wins(fronts.counts), fronts.ref)
    antichain = first_wins(nondominated(turned, False))
    idle, size = first_wins(present & ~antichain), xp.sum(xp.astype(antichain, xp.int64), axis=1)
    place = xp.cumulative_sum(xp.astype(idle, xp.int64), axis=1)
    spare = first_wins(idle & (place <= (sizes - size)[:, None]))

    is_cut = (size > sizes) & (sizes > 0)
    fronts, steps = fronts.only(antichain), xp.where(is_cut, sizes if adding else size - sizes, 0)
    moved = xp.zeros_like(antichain)
    if method is Selection.EXACT:
        moved, steps = _best_subsets(fronts, steps)
    moved = moved | move_greedily(fronts, steps, adding)
    chosen = moved if adding else antichain & ~moved
    return spare | xp.where(is_cut[:, None], chosen, antichain & (sizes > 0)[:, None])


def _best_subsets(fronts: Fronts, steps: Array) -> tuple[Array, Array]:
    """Leaves to greedy steps the choice of one point, and fronts whose volume is infinite."""
    points, counts, ref, left = (np.array(to_numpy(array)) for array in (*fronts, steps))
    chosen = np.zeros_like(counts)
    for front in np.flatnonzero((left > 1) & np.isfinite(points).all(axis=(1, 2))):
        rows, k = np.flatnonzero(counts[front]), int(left[front])
        check_table_fits(len(rows), k)
        chosen[front, rows[best_subset(points[front, rows], ref[front], k)]] = True
        left[front] = 0
    return port.constant(chosen, steps), port.constant(left, steps)
