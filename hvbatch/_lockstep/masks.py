"""Bit masks of the points whose rank on one axis is under a limit.

Bit i stands for sweep position i. A front is cut into segments of a few words, each with rows for
its own points only, so the table grows linearly with the front.
"""

from copy import copy
from functools import cache
from typing import NamedTuple

import numpy as np

from .._core.libraries import Array, namespace
from . import portable as port


@cache
def _singletons(words: int, bits: int) -> np.ndarray:
    position = np.arange(words * bits)[:, None]
    is_home = position // bits == np.arange(words)
    return np.where(is_home, np.int64(1) << position % bits, 0)


class Layout(NamedTuple):
    words: int  # in a row
    segments: int  # in a front
    bits: int  # in a word

    @staticmethod
    def of(n: int, most_words: int, bits: int) -> "Layout":
        words = min(-(-n // bits), most_words)
        return Layout(words, -(-n // (words * bits)), bits)

    @property
    def size(self) -> int:
        """The points in a segment."""
        return self.words * self.bits


class Masks:
    def __init__(self, orders: Array, ranks: Array, counts: Array, layout: Layout) -> None:
        """For each of some axes, (b, n) positions by rank and ranks from 1 by position; and the
        (b, n) positions that count."""
        xp, (axes, _, n), words = namespace(orders), orders.shape, layout.words
        self._layout, self._stride, self._members = layout, n + 2, None
        counts = xp.broadcast_to(counts, orders.shape)
        if layout.segments > 1:
            ranks, counts = self._cut(ranks, n + 1), self._cut(counts, False)
            orders = xp.argsort(ranks, axis=-1)
            keys = port.along_last(ranks, orders)
            if not port.is_jax(keys):  # ascending throughout, for searchsorted
                keys += port.arange(keys.shape[1], keys)[:, None] * self._stride
            self._keys = port.unstack(xp.reshape(keys, (axes, -1)))
        singletons = port.constant(_singletons(words, layout.bits), orders)
        bits = xp.reshape(port.rows_at(singletons, port.flat(orders)), (*orders.shape, words))
        if port.is_jax(counts) or not bool(xp.all(counts[0, ...])):
            bits = xp.where(port.along_last(counts, orders)[..., None], bits, 0)
        # The bits are distinct, so their running sum is their union. Rows 0 and 1 are empty.
        empty = port.full((*orders.shape[:2], 2, words), 0, bits)
        rows = xp.concat([empty, xp.cumulative_sum(bits, axis=2)], axis=2)
        self._rows = xp.reshape(rows, (axes, -1, words))

    def only(self, members: Array) -> "Masks":
        """Without the bits of the (b, n) positions that are false."""
        xp, (words, _, width), masks = namespace(members), self._layout, copy(self)
        flags = xp.astype(self._cut(members[None, ...], False), self._rows.dtype)
        bits = xp.reshape(flags, (-1, words, width)) << port.arange(width, flags)
        masks._members = xp.sum(bits, axis=2)
        return masks

    def _cut(self, table: Array, fill: int) -> Array:
        """(axes, b, n) as (axes, b * segments, size)."""
        xp, (axes, count, n), size = namespace(table), table.shape, self._layout.size
        tail = port.full((axes, count, self._layout.segments * size - n), fill, table)
        return xp.reshape(xp.concat([table, tail], axis=2), (axes, -1, size))

    def under(self, corner: list[Array], segment: Array | None) -> Array:
        """(k, words) masks of the points that are under a slot on each axis."""
        if segment is not None:
            segment = corner[0] // self._stride * self._layout.segments + segment
            corner = [
                self._search(keys, segment, slot % self._stride) + 2 * segment + 1
                for keys, slot in zip(self._keys, corner, strict=True)
            ]
        found = port.combined_rows("bitwise_and", self._rows, corner)
        if self._members is None:
            return found
        row = corner[0] // self._stride if segment is None else segment
        return found & port.rows_at(self._members, row)

    def _search(self, keys: Array, segment: Array, limit: Array) -> Array:
        """The place, among all keys, of the first in each segment that is not under its limit."""
        xp, size = namespace(limit), self._layout.size
        if not port.is_jax(limit):
            return xp.searchsorted(keys, segment * self._stride + limit)
        # By bisection within the segment, since ascending keys could overflow int32.
        place, end = segment * size, (segment + 1) * size
        for bit in reversed(range(size.bit_length())):
            further = xp.minimum(place + (1 << bit), end)
            place = xp.where(port.rows_at(keys, further - 1) < limit, further, place)
        return place
