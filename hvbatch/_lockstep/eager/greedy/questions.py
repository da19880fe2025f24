"""Values on demand: a round asks, in one pruned walk, for those of the first waiting points.

The others keep stale costs, which are lower bounds. A contribution changes only when one of the
killers in its walk is dropped, so those are its neighbours. In adding, any point may be one.
"""

from collections.abc import Iterator

from ...._core.libraries import Array
from ... import portable as port
from ... import tuning
from ...growing_pool import walk
from ...round import queries_at_points
from ...tables import Tables
from .measures import Measure


class Questions:
    def __init__(self, tables: Tables, measure: Measure, adding: bool) -> None:
        self._tables, self._measure, self._adding = tables, measure, adding
        self._place = port.full(tables.counts.shape, 0, tables.source)
        self._window = port.full((tables.count,), tables.n, tables.source)
        self._is_fresh = self._asked = self._place < 0
        self._neighbours: list[tuple[Array, Array]] = []  # seats of the asked, and of their killers

    def refresh(self, waiting: Array, left: Array) -> None:
        tables, xp = self._tables, self._tables.xp
        self._left, self._window = left, xp.where(left > 0, self._window, 0)
        self._asked = waiting & ~self._is_fresh & (self._place < self._window[:, None])
        self._is_fresh, self._neighbours = self._is_fresh | self._asked, []
        self._measure.clear(self._asked)
        members = tables.only(
            tables.counts & ~waiting if self._adding else waiting, for_queries=True
        )
        for seat, lower, upper in _boxes(members, self._asked):
            self._measure.credit(seat, lower, upper)
            if not self._adding:
                self._neighbours.append(_killers(tables, seat, upper[-1]))

    def move(self, place: Array, is_due: Array) -> Array:
        xp, places = self._tables.xp, port.flat(place)
        is_first = self._is_fresh & (place == 0)
        if not self._adding:
            rivals = places
            for seat, killer in self._neighbours:
                rivals = port.scatter_min(rivals, seat, port.rows_at(places, killer))
            is_first = is_first | (self._asked & (xp.reshape(rivals, place.shape) == place))
        moving = is_first & is_due
        moves = xp.sum(xp.astype(moving, xp.int64), axis=1)
        self._place, self._is_fresh = place, self._is_fresh & (moves == 0)[:, None]
        window = xp.minimum(tuning.ASKED_PER_MOVE * moves, self._left)
        self._window = xp.where(moves > 0, window, 2 * self._window)
        return moving


def _boxes(members: Tables, asked: Array) -> Iterator[tuple[Array, list[Array], list[Array]]]:
    """Seats and corners, of many generations at a time."""
    xp, p = members.xp, members.p
    seats, count = port.compact(port.flat(asked))
    held: list[list[Array]] = []
    size, enough = 0, port.block_size(seats)

    def gathered() -> tuple[Array, list[Array], list[Array]]:
        owner, *corners = (xp.concat(column) for column in zip(*held, strict=True))
        return port.rows_at(seats, owner), corners[:p], corners[p:]

    for boxes in walk(members, queries_at_points(members, seats)) if count else ():
        held.append([boxes.owner, *boxes.lower, *boxes.upper])
        if (size := size + boxes.base.shape[0]) > enough:
            yield gathered()
            held, size = [], 0
    if held:
        yield gathered()


def _killers(tables: Tables, seat: Array, level: Array) -> tuple[Array, Array]:
    """Pairs of seats. A box that reaches the reference pairs its seat with itself."""
    xp, n, stride = tables.xp, tables.n, tables.stride
    killer = xp.where(level % stride > n, seat, level - 2 * (level // stride) - 1)
    if tables.p < tuning.REPEATED_KILLERS_MIN:
        return seat, killer
    pairs = xp.sort(seat * n + killer % n, stable=False)
    pairs = xp.concat([pairs[:1], pairs[1:][pairs[1:] != pairs[:-1]]])
    return pairs // n, pairs // (n * n) * n + pairs % n
