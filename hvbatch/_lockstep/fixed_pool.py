"""A walk whose pool is a stack of fixed size, as one lax.while_loop that JAX can compile.

The stack cannot overflow. Up to a soft limit, a round takes only as many bounds as surely have room
for their children. At the limit it takes one, which is a depth-first search. The bounds on one path
have distinct first dominators, so there are at most n, each with at most p - 1 children.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import lax

from .._core.libraries import Array
from . import tuning
from .round import Bounds, Boxes, Queries, roots, step
from .tables import Tables

State = TypeVar("State")


def fold(
    tables: Tables,
    visit: Callable[[State, Boxes], State],
    state: State,
    *,
    block: int,
    owners: Array,
    is_wanted: Array | None = None,
    queries: Queries | None = None,
    stops: Callable[[State], Any] = lambda state: False,
) -> State:
    """Visits the boxes of the wanted `owners`, which are fronts or queries, `block` at a time.

    The unused rows of a block are empty boxes at the reference point.
    """
    tables.build(for_queries=queries is not None)
    size, axes = owners.shape[0], max(tables.p - 1, 1)
    soft_limit = size + tuning.SPARE_ROUNDS * block * axes
    capacity = soft_limit + (tables.n + block) * axes
    if is_wanted is not None:
        positions, size = _compacted(is_wanted, owners.shape[0])
        owners = owners[positions]
    stack = roots(tables, jnp.pad(owners, (0, capacity - owners.shape[0]), mode="edge"))

    def one_round(carry: tuple[Array, Bounds, State]) -> tuple[Array, Bounds, State]:
        size, stack, state = carry
        taken = jnp.clip((soft_limit - size) // axes, 1, jnp.minimum(size, block))
        first, is_used = size - taken, jnp.arange(block) < taken
        owner, corner = (lax.dynamic_slice_in_dim(rows, first, block) for rows in stack)
        # No point is below a corner of zeros, so it has no children.
        bounds = Bounds(owner, jnp.where(is_used[:, None], corner, 0))
        boxes, children, count = step(
            tables, bounds, queries, lambda flags: _compacted(flags, block * axes)
        )
        lower, upper = (
            jnp.where(is_used, jnp.stack(side), boxes.base + tables.n + 1)
            for side in (boxes.lower, boxes.upper)
        )
        stack = jax.tree.map(
            lambda rows, new: lax.dynamic_update_slice_in_dim(rows, new, first, 0), stack, children
        )
        return first + count, stack, visit(state, boxes._replace(lower=lower, upper=upper))

    def goes_on(carry: tuple[Array, Bounds, State]) -> Array:
        return (carry[0] > 0) & jnp.logical_not(stops(carry[2]))

    return lax.while_loop(goes_on, one_round, (jnp.asarray(size, owners.dtype), stack, state))[2]


def _compacted(flags: Array, room: int) -> tuple[Array, Array]:
    """The positions of the true flags, followed by zeros, and their number."""
    positions = jnp.arange(flags.shape[0])
    counts = jnp.cumsum(flags, dtype=positions.dtype)
    places = jnp.where(flags, counts - 1, room)
    return jnp.zeros(room, positions.dtype).at[places].set(positions, mode="drop"), counts[-1]
