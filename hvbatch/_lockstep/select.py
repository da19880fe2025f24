"""Subset selection: what needs no greedy step."""

from collections.abc import Callable
from typing import Any

from .._core.libraries import Array, namespace
from . import portable as port
from .dominance import nondominated

# From antichains and (b,) numbers of steps to the (b, n) rows that are added, or dropped.
Mover = Callable[[Any, Array], Array]


def select(fronts: Any, present: Array, sizes: Array, adding: bool, move: Mover) -> Array:
    """Points outside the antichain are worth exactly nothing for as long as it is whole.

    So they are the last to be added and the first to be dropped, in order of row.
    """
    xp = namespace(present)

    def first_wins(array: Array) -> Array:
        return array if adding else xp.flip(array, axis=1)

    turned = fronts._replace(points=first_wins(fronts.points), counts=first_wins(fronts.counts))
    antichain = first_wins(nondominated(turned, False))
    idle, size = first_wins(present & ~antichain), port.count_true(antichain)
    spare = first_wins(idle & (port.running_count(idle) <= (sizes - size)[:, None]))

    is_cut = (size > sizes) & (sizes > 0)
    moved = move(fronts.only(antichain), xp.where(is_cut, sizes if adding else size - sizes, 0))
    chosen = moved if adding else antichain & ~moved
    return spare | xp.where(is_cut[:, None], chosen, antichain & (sizes > 0)[:, None])


def whole_ranks(ranks: Array, sizes: Array) -> tuple[Array, Array, Array]:
    """The rows of the Pareto ranks that fit in (b,) `sizes`, those of the next rank, and the
    places left for them. Masked rows have rank -1."""
    xp, n = namespace(ranks), ranks.shape[1]
    ranks = xp.where(ranks < 0, n, ranks)
    cut = xp.where(sizes > 0, sizes - 1, 0)[:, None]
    last = xp.take_along_axis(xp.sort(ranks, axis=1), cut, axis=1)
    whole, rest = ranks < last, (ranks == last) & (ranks < n)
    return whole, rest, sizes - port.count_true(whole)
