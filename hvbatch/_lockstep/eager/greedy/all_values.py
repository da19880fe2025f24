"""All contributions afresh in each round, from the loop-free form. It is only for dropping.

A contribution changes only when a point that defines an upper corner of one of its boxes is
dropped, so those points are its neighbours.
"""

from functools import reduce

from ...._core.libraries import Array
from ... import loop_free
from ... import portable as port
from ...tables import Tables
from .measures import Measure


class AllValues:
    def __init__(self, tables: Tables, measure: Measure) -> None:
        xp, count = tables.xp, tables.count
        self._tables, self._measure = tables, measure
        # Per axis and slot, the flat index of the point there. The reference gets one past all.
        first = port.arange(count, tables.source)[:, None] * tables.n
        self._nobody = port.full((count, 1), count * tables.n, first)
        nobody = xp.broadcast_to(self._nobody, (tables.p, count, 1))
        defining = xp.concat([nobody, first + tables.orders, nobody], axis=2)
        self._defining = xp.reshape(defining, (tables.p, -1))

    def refresh(self, waiting: Array, left: Array) -> None:
        self._boxes = loop_free.exclusive_boxes(self._tables, waiting)
        self._measure.assign(self._boxes.owner, *self._boxes.by_axis())

    def move(self, place: Array, is_due: Array) -> Array:
        xp, places, boxes = self._tables.xp, port.flat(place), self._boxes
        neighbours = port.along_last(self._defining, boxes.upper)
        theirs = port.rows_at(xp.concat([places, self._nobody[0, :]]), port.flat(neighbours))
        first = reduce(xp.minimum, port.unstack(xp.reshape(theirs, neighbours.shape)))
        rivals = port.scatter_min(places, boxes.owner, first)
        return is_due & (xp.reshape(rivals, place.shape) == place)
