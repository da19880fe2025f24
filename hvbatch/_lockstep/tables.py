"""Fronts in rank space, as flat tables with n + 2 slots per front.

The sweep order is by the last objective. Its ties go by the objective before, and so on, and then
by row. On the other axes the later of two tied points gets the higher rank, which is the symbolic
perturbation of section 2.4 of the paper.
Rank 0 is minus infinity and n + 1 the reference.
A *slot* is front * (n + 2) + rank. Tables are built when they are first used.
"""

from collections.abc import Callable
from copy import copy
from functools import cached_property
from typing import Protocol

import numpy as np

from .._core.libraries import Array, namespace
from . import portable as port
from . import tuning
from .forms import Form
from .masks import Layout, Masks

# Given some bounds' positions in a block (None for all) and a segment each, the points to consider.
Allowed = Callable[[Array | None, Array | None], Array]


class AnyFronts(Protocol):
    """_core.batch.Fronts, or the compiled engine's fronts, whose points are integer keys."""

    @property
    def points(self) -> Array: ...
    @property
    def counts(self) -> Array: ...
    @property
    def ref(self) -> Array: ...
    @property
    def on_cpu(self) -> bool: ...


def sweep_order(fronts: AnyFronts, form: Form, any_tie_order: bool) -> Array:
    """One sort is enough unless levels tie, but finding that out waits for the device."""
    xp, points = namespace(fronts.points), fronts.points
    if any_tie_order or form is Form.GROWING_POOL or isinstance(points, np.ndarray):
        order = port.stable_argsort(points[:, :, -1])
        if any_tie_order:
            return order
        level = port.along_rows(points[:, :, -1], order)
        counts = port.along_rows(fronts.counts, order)
        if not bool(xp.any((level[:, 1:] == level[:, :-1]) & (counts[:, 1:] | counts[:, :-1]))):
            return order
    return port.lexicographic_order(points)


class Tables:
    def __init__(
        self,
        fronts: AnyFronts,
        form: Form = Form.GROWING_POOL,
        *,
        any_tie_order: bool = False,
        searches_far: bool = False,
    ) -> None:
        """No volume depends on the order of tied points, but dominance and slopes do.

        `searches_far` makes segments longer, for queries, whose searches often find no point.
        """
        self.xp = xp = namespace(fronts.points)
        self.count, self.n, self.p = count, n, p = fronts.points.shape
        self.form, self.stride, self.ref, self._fronts = form, n + 2, fronts.ref, fronts
        # Rows of a power of two lanes are the quickest to gather.
        self.lanes = 1 << (p - 1).bit_length()
        self.rank_type = xp.int8 if n < 2**7 - 1 else xp.int16 if n < 2**15 - 1 else xp.int32

        self.source = sweep_order(fronts, form, any_tie_order)  # (b, n): rows by sweep position
        # All (p, b, n): coordinates by sweep position, positions by rank, and ranks by position.
        self.columns = port.along_last(xp.permute_dims(fronts.points, (2, 0, 1)), self.source)
        self.orders = port.argsort_all_but_last(self.columns)
        self.ranks = port.ranks_of(self.orders)

        words = tuning.segment_words(count * n * p, searches_far)
        words = tuning.COMPILED_SEGMENT_WORDS if port.is_jax(self.source) else words
        self._layout = Layout.of(n, words, port.word_bits(self.source))

    @property
    def rank(self) -> tuple[Array, ...]:
        return port.unstack(self.ranks)

    @cached_property
    def counts(self) -> Array:
        """(b, n), by sweep position."""
        return port.along_rows(self._fronts.counts, self.source)

    def by_row(self, by_position: Array) -> Array:
        """(b, n, ...) values, back in the order of the input."""
        return port.unsorted(by_position, self.source)

    def build_masks(self) -> None:
        """A table that JAX first meets inside a loop would be built at every iteration."""
        _ = self.masks

    def build(self, for_queries: bool) -> None:
        """Likewise, for all that a walk uses."""
        _ = self.masks, self.defining, self.points_without_level
        if for_queries:
            _ = self.position_masks, self._mirrored

    @cached_property
    def masks(self) -> Masks:
        """On the axes before the last. With one objective, on that."""
        axes = (slice(max(self.p - 1, 1)), ...)
        return Masks(self.orders[axes], self.ranks[axes], self.counts, self._layout)

    @cached_property
    def ascending(self) -> Array:
        """(p, b, n) sorted coordinates."""
        return port.along_last(self.columns, self.orders)

    @cached_property
    def values(self) -> Array:
        """(p, slots) coordinates."""
        xp = self.xp
        ref = xp.permute_dims(self.ref, (1, 0))[..., None]
        table = xp.concat([xp.full_like(ref, -xp.inf), self.ascending, ref], axis=2)
        return xp.reshape(table, (self.p, -1))

    @cached_property
    def value(self) -> tuple[Array, ...]:
        """The same, by axis."""
        return port.unstack(self.values)

    @cached_property
    def points(self) -> Array:
        """The ranks of the point at slot front * (n + 2) + level; zeros where there is none."""
        xp = self.xp
        ranks = xp.astype(self.ranks, self.rank_type)
        spare = port.full((self.lanes - self.p, self.count, self.n), 0, ranks)
        ranks = xp.stack(port.unstack(xp.concat([ranks, spare], axis=0)), axis=2)
        edge = port.full((self.count, 1, self.lanes), 0, ranks)
        return xp.reshape(xp.concat([edge, ranks, edge], axis=1), (-1, self.lanes))

    @cached_property
    def unit_rows(self) -> Array:
        lane = port.arange(self.lanes, self.source)
        return self.xp.astype(lane[:, None] == lane, self.rank_type)

    @cached_property
    def points_without_level(self) -> Array:
        """`points` without the last axis, on which bounds have no children."""
        return self.points * (1 - self.unit_rows[self.p - 1, :])

    @cached_property
    def defining(self) -> tuple[Array, Array]:
        """Two (p, slots, lanes) tables of the point that has a slot on an axis k: its ranks on the
        axes j != k, and those on the axes j > k. The other lanes are 0."""
        xp, base = self.xp, port.arange(self.count, self.source)[:, None] * self.stride
        edge = xp.broadcast_to(base, (self.p, self.count, 1))
        slots = xp.concat([edge, (base + 1) + self.orders, edge], axis=2)
        ranks = xp.reshape(port.rows_at(self.points, port.flat(slots)), (self.p, -1, self.lanes))
        j, k = port.arange(self.lanes, base), port.arange(self.p, base)[:, None, None]
        return ranks * xp.astype(j != k, ranks.dtype), ranks * xp.astype(j > k, ranks.dtype)

    @cached_property
    def position_masks(self) -> Masks:
        """Masks on the last axis."""
        return Masks(self.orders[-1:, ...], self.ranks[-1:, ...], self.counts, self._layout)

    @cached_property
    def _mirrored(self) -> Masks:
        """Masks on all axes, with the sweep positions reversed."""
        ranks, counts = self.xp.flip(self.ranks, axis=2), self.xp.flip(self.counts, axis=1)
        return Masks(self.n - 1 - self.orders, ranks, counts, self._layout)

    def only(self, members: Array, *, for_queries: bool = False) -> "Tables":
        """The same tables, but for searches to find only the (b, n) members, by sweep position."""
        if for_queries:
            self.build(for_queries)
        masks = self.masks.only(members)
        tables = copy(self)  # which shares what has been built so far
        tables.masks = masks
        if for_queries:
            tables._mirrored = self._mirrored.only(self.xp.flip(members, axis=1))
        return tables

    def last_dominator(self, base: Array, corner: list[Array], level: Array) -> Array:
        """The level of the last point under each corner, up to the given one; or 0."""
        corner = [*corner, base + level + 1]
        start = self.n - self.xp.where(level > 0, level, 1)
        return self.n + 1 - self._search(self._mirrored, base, corner, start, None)

    def first_dominator(
        self, base: Array, corner: list[Array], start: Array, allowed: Allowed | None = None
    ) -> Array:
        """Step A: the level of the first point under each corner, or n + 1.

        `base` is front * (n + 2), `corner` has a slot per axis but the last, and no point before
        sweep position `start` may be under it.
        """
        return self._search(self.masks, base, corner, start, allowed)

    def _search(
        self,
        masks: Masks,
        base: Array,
        corner: list[Array],
        start: Array,
        allowed: Allowed | None,
    ) -> Array:
        xp, segments, size = self.xp, self._layout.segments, self._layout.size
        corner = corner or [base + self.n + 1]  # with one objective, all points are under it

        def probe(chosen: Array | None, segment: Array | None) -> Array:
            def pick(array: Array) -> Array:
                return array if chosen is None else port.rows_at(array, chosen)

            found = masks.under(list(map(pick, corner)), segment)
            position = _first_position(
                found if allowed is None else found & allowed(chosen, segment)
            )
            if segment is None:
                return xp.minimum(position, port.full((), self.n, position)) + 1
            return xp.where(position < size, position + segment * size, self.n) + 1

        if segments == 1:
            return probe(None, None)
        first_segment = xp.astype(start, base.dtype) // size
        if port.is_jax(base):  # all bounds go on to their next segment until each has its answer

            def advance(state: tuple[Array, Array]) -> tuple[Array, Array]:
                level, segment = state
                return xp.minimum(
                    level, probe(None, port.at_most(segment, segments - 1))
                ), segment + 1

            def has_open(state: tuple[Array, Array]) -> Array:
                return xp.any((state[0] > self.n) & (state[1] < segments))

            unknown = xp.full_like(base, self.n + 1)
            # No point is under rank 0, which the unused rows of a block have.
            first_segment = xp.where(corner[0] == base, segments, first_segment)
            return port.while_loop(has_open, advance, (unknown, first_segment))[0]

        def search(chosen: Array, segment: Array, window: int) -> Array:
            """Probes `window` segments per bound, and twice as many for those that find nothing."""
            ahead = port.at_most(segment[:, None] + port.arange(window, segment), segments - 1)
            each = port.flat(xp.broadcast_to(chosen[:, None], ahead.shape))
            level = xp.min(xp.reshape(probe(each, port.flat(ahead)), ahead.shape), axis=1)
            is_open = (level > self.n) & (segment + window < segments)
            rest, count = port.compact(is_open)
            if count == 0:
                return level
            wider = max(min(2 * window, 4 * port.block_size(base) // count), 1)
            found = search(
                port.rows_at(chosen, rest),
                port.rows_at(segment, rest) + window,
                max(wider, segments // 256),
            )
            place = port.running_count(is_open) - 1
            return xp.where(is_open, port.rows_at(found, xp.where(is_open, place, 0)), level)

        return search(port.arange(base.shape[0], base), first_segment, 1)


def _first_position(found: Array) -> Array:
    """The lowest set bit of each (k, words) mask, or the masks' length."""
    xp, (count, words), bits = namespace(found), found.shape, port.word_bits(found)
    if port.is_jax(found):  # one pass, which the compiler fuses with the gathers
        starts = port.arange(words, found) * bits
        return xp.min(xp.where(found == 0, words * bits, starts + port.lowest_bit(found)), axis=1)
    if words > tuning.UNROLLED_WORDS_MAX:
        word = port.first_true(found != 0)
        bit = port.lowest_bit(
            port.rows_at(port.flat(found), port.arange(count, word) * words + word)
        )
        return xp.where(bit < bits, word, words - 1) * bits + bit
    in_word = port.lowest_bit(found)
    position = in_word[:, -1]
    for w in reversed(range(words - 1)):
        position = in_word[:, w] + xp.astype(in_word[:, w] == bits, xp.int16) * position
    return position
