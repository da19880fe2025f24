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
    def __init__(self, order: Array, rank: Array, counts: Array, layout: Layout) -> None:
        """All (b, n): positions by rank, ranks from 1 by position, and the positions that count."""
        xp, n, words = namespace(order), order.shape[1], layout.words
        self._layout, self._stride = layout, n + 2
        if layout.segments > 1:
            rank, counts = self._cut(rank, n + 1), self._cut(counts, False)
            order = xp.argsort(rank, axis=1)
            self._keys = port.along_rows(rank, order)
            if not port.is_jax(order):  # one ascending array, for searchsorted
                self._keys += port.arange(order.shape[0], order)[:, None] * self._stride
            self._keys = port.flat(self._keys)
        bits = port.rows_at(port.constant(_singletons(words, layout.bits), order), port.flat(order))
        bits = xp.reshape(bits, (*order.shape, words))
        if port.is_jax(counts) or not bool(xp.all(counts)):
            bits = xp.where(port.along_rows(counts, order)[:, :, None], bits, 0)
        # The bits are distinct, so their running sum is their union. Rows 0 and 1 are empty.
        empty = port.full((order.shape[0], 2, words), 0, bits)
        rows = xp.concat([empty, xp.cumulative_sum(bits, axis=1)], axis=1)
        self._rows = xp.reshape(rows, (-1, words))

    def only(self, members: Array) -> "Masks":
        """Without the bits of the (b, n) positions that are false."""
        xp, (words, _, width), masks = namespace(members), self._layout, copy(self)
        flags = xp.astype(self._cut(members, False), self._rows.dtype)
        bits = xp.reshape(flags, (-1, words, width)) << port.arange(width, flags)
        rows = xp.reshape(self._rows, (flags.shape[0], -1, words))
        masks._rows = xp.reshape(rows & xp.sum(bits, axis=2)[:, None, :], (-1, words))
        return masks

    def _cut(self, table: Array, fill: int) -> Array:
        xp, (count, n), size = namespace(table), table.shape, self._layout.size
        tail = port.full((count, self._layout.segments * size - n), fill, table)
        return xp.reshape(xp.concat([table, tail], axis=1), (-1, size))

    def under(self, slot: Array, segment: Array | None) -> Array:
        """(k, words) masks, for slots front * (n + 2) + limit."""
        if segment is None:
            return port.rows_at(self._rows, slot)
        segment = slot // self._stride * self._layout.segments + segment
        return port.rows_at(
            self._rows, self._search(segment, slot % self._stride) + 2 * segment + 1
        )

    def _search(self, segment: Array, limit: Array) -> Array:
        """The place, among all keys, of the first in each segment that is not under its limit."""
        xp, size = namespace(limit), self._layout.size
        if not port.is_jax(limit):
            return xp.searchsorted(self._keys, segment * self._stride + limit)
        # By bisection within the segment, since one ascending array could overflow int32.
        place, end = segment * size, (segment + 1) * size
        for bit in reversed(range(size.bit_length())):
            further = xp.minimum(place + (1 << bit), end)
            place = xp.where(port.rows_at(self._keys, further - 1) < limit, further, place)
        return place
