"""The hypervolume of small fronts on NumPy: round.py in fewer passes over memory.

A volume does not depend on how ties are broken, so each axis is sorted alone. Arrays are updated in
place and read as other types, which the Array API does not allow.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._core.batch import Fronts
from .. import tuning
from ..progress import report_share


def _sorted(column: np.ndarray, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The flat places and the values of (b, n) rows in ascending order, ties by place."""
    # Short keys, a rounded value above a position, sort several times quicker than any argsort.
    low = column.min(axis=1, keepdims=True)
    scaled = column - low
    scaled *= (2**23 - 1) / scaled.max(axis=1, keepdims=True)
    keys = scaled.astype(np.int32)
    keys <<= 8
    keys |= np.arange(column.shape[1], dtype=np.int32)
    keys.sort(axis=1)
    keys &= 255
    places = keys + starts
    values = column.take(places)
    wrong = np.flatnonzero((values[:, 1:] < values[:, :-1]).any(axis=1))
    places[wrong] = np.argsort(column[wrong], axis=1, kind="stable") + starts[wrong]
    values[wrong] = column.take(places[wrong])
    return places, values


class _Tables:
    """As in tables.py, at slot front * (n + 2) + rank. A rank is a byte, and a point one word."""

    def __init__(self, fronts: Fronts) -> None:
        count, n, p = fronts.points.shape
        self.n, self.lanes, last = n, 4 if p <= 4 else 8, p - 1
        self.word = np.dtype(f"<u{self.lanes}")
        starts = np.arange(count)[:, None] * n

        value, places = np.empty((p, count, n + 2)), []
        for j, column in enumerate(np.moveaxis(fronts.points, 2, 0)):
            place, value[j, :, 1:-1] = _sorted(np.ascontiguousarray(column), starts)
            places.append(place)
        value[:, :, 0], value[:, :, -1] = value[:, :, 1], fronts.ref.T
        value[0] = fronts.ref[:, :1] - value[0]
        self.value = value.reshape(p, -1)  # but on axis 0, the distance to the reference

        ranks = np.zeros((count * n, self.lanes), np.uint8)
        for j, place in enumerate(places):
            ranks[:, j][place] = np.arange(1, n + 1, dtype=np.uint8)
        rows = ranks.view(self.word)[:, 0]
        self.dominators = np.zeros((count, n + 2), self.word)  # by level - 1, without the last axis
        self.dominators[:, :n] = rows.take(places[last]) & self._lanes(0, last)

        self.defining, self.masks = [], []
        for j in range(last):
            ascending = rows.take(places[j])
            both = np.zeros((count, n + 2, 2), self.word)
            both[:, 1:-1, 0] = ascending & (self._lanes(0, j) | self._lanes(j + 1, last))
            both[:, 1:-1, 1] = ascending & self._lanes(j + 1, p)
            self.defining.append(both.view(np.uint8).reshape(count * (n + 2), -1))
            levels = ascending >> 8 * last
            if not fronts.counts.all():
                levels *= fronts.counts.take(places[j])
            self.masks.append(self._masks(levels))

    def _lanes(self, start: int, stop: int) -> int:
        return 256**stop - 256**start

    def _masks(self, levels: np.ndarray) -> np.ndarray:
        """From (b, n) levels by rank, 0 for points that do not count. Bit n is always set."""
        (count, n), words = levels.shape, self.n // 64 + 1
        bit, single = np.arange(n + 1), np.zeros((n + 2, words), np.uint64)
        single[bit + 1, bit // 64] = np.uint64(1) << (bit % 64).astype(np.uint64)
        # With ranks outermost, each step of the running union is one long contiguous pass.
        masks = np.empty((n + 2, count, words), np.uint64)
        masks[:2] = single[-1]
        single.take(levels.T.astype(np.intp, order="C"), axis=0, out=masks[2:], mode="wrap")
        for before, row in pairwise(masks[1:]):
            row |= before
        whole_rows = masks.view(f"V{8 * words}")[:, :, 0]
        return np.ascontiguousarray(whole_rows.T).view(np.uint64).reshape(-1, words)


class _Bounds(NamedTuple):
    base: np.ndarray  # (k,): the first slot of the front; a front's bounds are neighbours
    corner: np.ndarray  # (k,) words


def volume(fronts: Fronts) -> np.ndarray:
    count, n, _ = fronts.points.shape
    tables, total = _Tables(fronts), np.zeros(count)
    roots = np.full((count, tables.lanes), n + 1, np.uint8).view(tables.word)[:, 0]
    pool = [_Bounds(np.arange(count) * (n + 2), roots)]
    while pool:
        base, corner = pool.pop()
        starts = _starts(base)
        if len(base) > tuning.CPU_BLOCK and len(starts) > 1:
            # Cutting between fronts keeps each one's sums independent of the rest of the batch.
            cut = starts[len(starts) // 2]
            pool += [_Bounds(base[cut:], corner[cut:]), _Bounds(base[:cut], corner[:cut])]
            continue
        volumes, children = _round(tables, base, corner)
        total[base[starts] // (n + 2)] += np.add.reduceat(volumes, starts)
        if len(children.base):
            pool.append(children)
        elif pool:
            report_share(pool[-1].base[0] / (n + 2) / count)
    return total


def _starts(base: np.ndarray) -> np.ndarray:
    is_first = np.ones(len(base), bool)
    np.not_equal(base[1:], base[:-1], out=is_first[1:])
    return is_first.nonzero()[0]


def _round(tables: _Tables, base: np.ndarray, corner: np.ndarray) -> tuple[np.ndarray, _Bounds]:
    lanes, last = tables.lanes, len(tables.masks)

    def slots(ranks: np.ndarray) -> np.ndarray:
        result = ranks.astype(np.intp)
        result += base
        return result

    upper = [slots(corner.view(np.uint8)[j::lanes]) for j in range(last)]
    found, highest = (table[0].take(upper[0], axis=0) for table in (tables.masks, tables.defining))
    for j in range(1, last):
        found &= tables.masks[j].take(upper[j], axis=0)
        np.maximum(highest, tables.defining[j].take(upper[j], axis=0), out=highest)
    below = found - 1
    below &= np.invert(found, out=found)
    *earlier, position = np.ascontiguousarray(np.bitwise_count(below).T)
    for zeros in reversed(earlier):
        position = zeros + (zeros >> 6) * position
    dominator = slots(position)

    volumes = tables.value[0].take(upper[0])
    for j, value in enumerate(tables.value[1:], 1):
        side = value.take(upper[j]) if j < last else value[1:].take(dominator)
        side -= value.take(slots(highest[:, lanes + j]))
        volumes *= side

    dominator = tables.dominators.take(dominator)
    others = np.ascontiguousarray(highest.view(tables.word)[:, 0])
    births = (dominator.view(np.uint8) > others.view(np.uint8)).nonzero()[0]
    parent = births >> lanes.bit_length() - 1
    children, lowered = corner.take(parent), dominator.view(np.uint8).take(births)
    births &= lanes - 1
    births += np.arange(0, lanes * len(births), lanes)
    children.view(np.uint8)[births] = lowered
    return volumes, _Bounds(base.take(parent), children)
