"""Values on demand: a round asks, in one pruned walk, for those of the first waiting points.

The others keep stale costs, which are lower bounds. A contribution changes only when one of the
first dominators in its walk is dropped, so those are its neighbours. In adding, any may be one.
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
        self._neighbours: list[tuple[Array, Array]] = []  # asked points, and their neighbours

    def refresh(self, waiting: Array, left: Array) -> None:
        tables, xp = self._tables, self._tables.xp
        self._left, self._window = left, xp.where(left > 0, self._window, 0)
        self._asked = waiting & ~self._is_fresh & (self._place < self._window[:, None])
        self._is_fresh, self._neighbours = self._is_fresh | self._asked, []
        self._measure.clear(self._asked)
        members = tables.only(
            tables.counts & ~waiting if self._adding else waiting, for_queries=True
        )
        for point, lower, upper in _boxes(members, self._asked):
            self._measure.credit(point, lower, upper)
            if not self._adding:
                self._neighbours.append(_dominators(tables, point, upper[-1]))

    def move(self, place: Array, is_due: Array) -> Array:
        xp, places = self._tables.xp, port.flat(place)
        is_first = self._is_fresh & (place == 0)
        if not self._adding:
            rivals = places
            for point, dominator in self._neighbours:
                rivals = port.scatter_min(rivals, point, port.rows_at(places, dominator))
            is_first = is_first | (self._asked & (xp.reshape(rivals, place.shape) == place))
        moving = is_first & is_due
        moves = xp.sum(xp.astype(moving, xp.int64), axis=1)
        self._place, self._is_fresh = place, self._is_fresh & (moves == 0)[:, None]
        window = xp.minimum(tuning.ASKED_PER_MOVE * moves, self._left)
        self._window = xp.where(moves > 0, window, 2 * self._window)
        return moving


def _boxes(members: Tables, asked: Array) -> Iterator[tuple[Array, list[Array], list[Array]]]:
    """Points' flat indices and their boxes' corners, from many rounds at a time."""
    xp, p = members.xp, members.p
    points, count = port.compact(port.flat(asked))
    held: list[list[Array]] = []
    size, enough = 0, port.block_size(points)

    def gathered() -> tuple[Array, list[Array], list[Array]]:
        owner, *corners = (xp.concat(column) for column in zip(*held, strict=True))
        return port.rows_at(points, owner), corners[:p], corners[p:]

    for boxes in walk(members, queries_at_points(members, points)) if count else ():
        held.append([boxes.owner, *boxes.lower, *boxes.upper])
        if (size := size + boxes.base.shape[0]) > enough:
            yield gathered()
            held, size = [], 0
    if held:
        yield gathered()


def _dominators(tables: Tables, point: Array, level: Array) -> tuple[Array, Array]:
    """Pairs of flat indices. A box that reaches the reference pairs its point with itself."""
    xp, n, stride = tables.xp, tables.n, tables.stride
    dominator = xp.where(level % stride > n, point, level - 2 * (level // stride) - 1)
    if tables.p < tuning.REPEATED_DOMINATORS_MIN:
        return point, dominator
    pairs = xp.sort(point * n + dominator % n, stable=False)
    pairs = xp.concat([pairs[:1], pairs[1:][pairs[1:] != pairs[:-1]]])
    return pairs // n, pairs // (n * n) * n + pairs % n
