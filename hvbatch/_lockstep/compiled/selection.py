"""Greedy selection in rounds, as one loop, with exactly the choices of a step at a time.

A point's cost is what it contributes, or minus what it would add. It only ever rises, and only when
a neighbour moves, so a stale cost is a lower bound. A point that comes before all its neighbours
will move before any of them, at the cost that it has now. It may move at once if fewer points come
before it than steps are left. In adding, every point counts as a neighbour.

Rounded costs that are too close to tell apart form a *run*, within which the order is unknown. A
run only delays its points, unless it comes first. Then exact_order.py settles it.
"""

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax

from ..._core.libraries import Array
from .. import portable as port
from .. import tuning
from ..forms import Form, Task
from ..round import Boxes
from ..tables import Tables
from .arguments import KeyedFronts
from .boxes import Coordinates, fold_exclusive_boxes, volumes
from .exact_order import exact_places
from .numbers import INFINITE, ZERO, Scaled, power_of_two, working_type
from .sums import Sums
from .volumes import block_for, prepared

_UNBOUNDED = INFINITE // 2  # the exponent of every infinite value


class _State(NamedTuple):
    """Points are (b, n), by sweep position."""

    waiting: Array
    left: Array  # (b,) steps
    value: Scaled
    is_fresh: Array
    is_asked: Array  # for a fresh value in the next round
    window: Array  # (b,): the first places, whose values are wanted
    neighbours: Array  # (b, n, buckets): by position modulo the number of buckets


class _Places(NamedTuple):
    """(b, n): each waiting point's place in the order of costs, and the ends of its run."""

    own: Array
    earliest: Array
    latest: Array


def move_greedily(fronts: KeyedFronts, steps: Array, adding: bool) -> Array:
    """The (b, n) rows of antichains that are added, or dropped, in (b,) steps."""
    count, n, p = fronts.points.shape
    if p == 1 or n == 1:
        return jnp.zeros_like(fronts.counts)  # an antichain has one point, and needs no step
    tables, coordinates = prepared(
        fronts, Task.QUERIES if adding else Task.BOXES, any_tie_order=True
    )
    tables.build(for_queries=True)
    buckets = 0 if adding else min(n, tuning.NEIGHBOUR_BUCKETS)
    zeros = jnp.zeros((count, n), working_type())
    start = _State(
        waiting=tables.counts,
        left=steps,
        value=Scaled(zeros + 1, zeros + ZERO),
        is_fresh=jnp.zeros((count, n), bool),
        is_asked=tables.counts & (steps > 0)[:, None],
        window=jnp.ones_like(steps),
        neighbours=jnp.zeros((count, n, buckets), bool),
    )
    one_round = partial(_round, tables, coordinates, block_for(fronts, 0.5), adding)
    end = lax.while_loop(lambda state: jnp.any(state.left > 0), one_round, start)
    return tables.by_row(tables.counts & ~end.waiting)


def _round(
    tables: Tables, coordinates: Coordinates, block: int, adding: bool, state: _State
) -> _State:
    members = tables.counts & ~state.waiting if adding else state.waiting
    state = _refreshed(tables, coordinates, block, members, state)
    waiting, left = state.waiting, state.left[:, None]
    places = _places(state.value, waiting, adding, tables.p)

    # The leading runs whose values are all fresh. Every other point surely comes after them.
    stale_from = jnp.min(jnp.where(waiting & ~state.is_fresh, places.earliest, tables.n), axis=1)
    is_leading = waiting & (
        places.earliest < jnp.minimum(stale_from[:, None], 1 if adding else left)
    )
    is_tied = (state.left > 0) & jnp.any(
        is_leading & (places.own == 0) & (places.latest > 0), axis=1
    )
    is_infinite = state.value.exponent == _UNBOUNDED
    exact = exact_places(tables, coordinates, members, is_leading, is_infinite, is_tied, adding)
    is_settled = is_leading & is_tied[:, None]
    own, earliest, latest = (jnp.where(is_settled, exact, place) for place in places)

    moves = waiting & state.is_fresh & (latest < left)
    if adding:
        moves &= latest == 0
        has_moved = jnp.any(moves, axis=1)
        is_fresh = state.is_fresh & ~has_moved[:, None]
        window = jnp.where(
            has_moved, tuning.ASKED_PER_MOVE, jnp.minimum(2 * state.window, tables.n)
        )
    else:
        first_in_bucket = jnp.min(_in_buckets(own, state.neighbours, tables.n), axis=1)
        rival = jnp.min(jnp.where(state.neighbours, first_in_bucket[:, None], tables.n), axis=2)
        # A point may share a bucket with one of its neighbours.
        moves &= (rival > latest) | ((rival == own) & (latest == own))
        has_moved = jnp.any(_in_buckets(moves, state.neighbours, False), axis=1)
        is_fresh = state.is_fresh & ~jnp.any(state.neighbours & has_moved[:, None], axis=2)
        window = state.left

    waiting, left = waiting & ~moves, state.left - port.count_true(moves)
    is_asked = waiting & ~is_fresh & (earliest < window[:, None]) & (left > 0)[:, None]
    return state._replace(
        waiting=waiting, left=left, is_fresh=is_fresh, is_asked=is_asked, window=window
    )


def _refreshed(
    tables: Tables, coordinates: Coordinates, block: int, members: Array, state: _State
) -> _State:
    """With the asked points' values. Their neighbours define the upper corners of their boxes."""
    count, n, buckets = state.neighbours.shape
    is_loop_free = tables.form is Form.LOOP_FREE
    asked = members if is_loop_free else state.is_asked
    # In a walk from the reference, each defining point has been the dominator of an earlier bound.
    axes = slice(None) if is_loop_free else slice(-1, None)
    bucket = jnp.pad(
        tables.orders % max(buckets, 1), ((0, 0), (0, 0), (1, 1)), constant_values=buckets
    )

    def visit(carry: tuple[Sums, Array], boxes: Boxes) -> tuple[Sums, Array]:
        sums, neighbours = carry
        if buckets:
            theirs = coordinates.look_up(bucket, boxes.upper)[axes]
            neighbours = neighbours.at[boxes.owner, theirs].set(True, mode="drop")
        widths = coordinates.widths(boxes.lower, boxes.upper)
        return sums.plus(boxes.owner, volumes(widths)), neighbours

    start = (
        Sums.zeros(count * n),
        (state.neighbours & ~asked[:, :, None]).reshape(count * n, buckets),
    )
    sums, neighbours = fold_exclusive_boxes(tables, members, asked, visit, start, block)
    mantissa, exponent = sums.value().normalised().map(lambda x: x.reshape(count, n))
    mantissa = jnp.where(exponent >= _UNBOUNDED, 1, mantissa)
    return state._replace(
        value=Scaled(
            jnp.where(asked, mantissa, state.value.mantissa),
            jnp.where(asked, jnp.minimum(exponent, _UNBOUNDED), state.value.exponent),
        ),
        is_fresh=state.is_fresh | asked,
        neighbours=neighbours.reshape(count, n, buckets),
    )


def _places(value: Scaled, waiting: Array, adding: bool, p: int) -> _Places:
    (count, n), sign = waiting.shape, -1 if adding else 1
    position = jnp.broadcast_to(jnp.arange(n), (count, n))
    exponent = jnp.where(waiting, sign * value.exponent.astype(jnp.int32), 2 * INFINITE)
    exponent, mantissa, order = lax.sort((exponent, sign * value.mantissa, position), num_keys=2)
    ratio = mantissa[:, 1:] / mantissa[:, :-1] * power_of_two(sign * jnp.diff(exponent))
    # A value has up to four roundings per objective and a few from its sum, and so has the next.
    is_apart = jnp.abs(ratio - 1) > (4 * p + 8) * jnp.finfo(ratio.dtype).eps
    starts, ends = (
        jnp.pad(is_apart, ((0, 0), pad), constant_values=True) for pad in ((1, 0), (0, 1))
    )
    earliest = lax.cummax(jnp.where(starts, position, 0), axis=1)
    latest = lax.cummin(jnp.where(ends, position, n), axis=1, reverse=True)
    own = port.inverse_permutations(order)
    return _Places(own, port.along_rows(earliest, own), port.along_rows(latest, own))


def _in_buckets(values: Array, neighbours: Array, fill: int) -> Array:
    """(b, n) as (b, rows, buckets)."""
    (count, n), buckets = values.shape, neighbours.shape[2]
    padded = jnp.pad(values, ((0, 0), (0, -n % buckets)), constant_values=fill)
    return padded.reshape(count, -1, buckets)
