"""Bit masks of the points whose rank on one axis is under a limit.

Bit i stands for sweep position i. A front is cut into segments of a few words, each with rows for
its own points only, so the table grows linearly with the front.
"""

from copy import copy
from functools import cache

import numpy as np

from ..._core.libraries import Array, namespace
from . import portable as port


@cache
def _singletons(words: int) -> np.ndarray:
    position = np.arange(words * port.WORD_BITS)[:, None]
    is_home = position // port.WORD_BITS == np.arange(words)
    return np.where(is_home, np.int64(1) << position % port.WORD_BITS, 0)


def layout(n: int, most_words: int) -> tuple[int, int]:
    """The words in a row, and the segments in a front."""
    words = min(-(-n // port.WORD_BITS), most_words)
    return words, -(-n // (words * port.WORD_BITS))


class Masks:
    def __init__(self, order: Array, rank: Array, counts: Array, layout: tuple[int, int]) -> None:
        """All (b, n): positions by rank, ranks from 1 by position, and the positions that count."""
        xp, (count, n) = namespace(order), order.shape
        words, self._segments = layout
        self._stride = n + 2
        if self._segments > 1:
            size = words * port.WORD_BITS
            rank, counts = (
                self._cut(table, size, fill) for table, fill in ((rank, n + 1), (counts, False))
            )
            order = xp.argsort(rank, axis=1)
            segment = port.arange(count * self._segments, order)[:, None]
            self._keys = port.flat(port.along_rows(rank, order) + segment * self._stride)
        bits = port.rows_at(port.constant(_singletons(words), order), port.flat(order))
        bits = xp.reshape(bits, (*order.shape, words))
        if not bool(xp.all(counts)):
            bits = xp.where(port.along_rows(counts, order)[:, :, None], bits, 0)
        # The bits are distinct, so their running sum is their union. Rows 0 and 1 are empty.
        empty = port.full((order.shape[0], 2, words), 0, bits)
        rows = xp.concat([empty, xp.cumulative_sum(bits, axis=1)], axis=1)
        self._rows = xp.reshape(rows, (-1, words))

    def only(self, members: Array) -> "Masks":
        """Without the bits of the (b, n) positions that are false."""
        xp, words, masks = namespace(members), self._rows.shape[1], copy(self)
        flags = xp.astype(self._cut(members, words * port.WORD_BITS, False), xp.int64)
        bits = xp.reshape(flags, (-1, words, port.WORD_BITS)) << port.arange(port.WORD_BITS, flags)
        rows = xp.reshape(self._rows, (flags.shape[0], -1, words))
        masks._rows = xp.reshape(rows & xp.sum(bits, axis=2)[:, None, :], (-1, words))
        return masks

    def _cut(self, table: Array, size: int, fill: int) -> Array:
        xp, (count, n) = namespace(table), table.shape
        tail = port.full((count, self._segments * size - n), fill, table)
        return xp.reshape(xp.concat([table, tail], axis=1), (-1, size))

    def under(self, slot: Array, segment: Array | None) -> Array:
        """(k, words) masks, for slots front * (n + 2) + limit."""
        if segment is None:
            return port.rows_at(self._rows, slot)
        segment = slot // self._stride * self._segments + segment
        below = namespace(slot).searchsorted(
            self._keys, segment * self._stride + slot % self._stride
        )
        return port.rows_at(self._rows, below + 2 * segment + 1)
