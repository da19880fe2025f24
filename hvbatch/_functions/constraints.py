"""Deb's rule: puts the infeasible points behind what a function has made of the feasible ones.

Each takes (B, n) violations, which are above 0 only for the infeasible points that are present.
"""

from .._backends.array import portable as port
from .._core.libraries import Array, has_any, namespace


def _in_order(violation: Array) -> tuple[Array, Array]:
    """The order that rises in violation, stably, and the violations in it."""
    order = namespace(violation).argsort(violation, axis=1, stable=True)
    return order, port.along_rows(violation, order)


def _running_count(flags: Array) -> Array:
    xp = namespace(flags)
    return xp.cumulative_sum(xp.astype(flags, xp.int64), axis=1)


def flags(violation: Array, feasible_flags: Array) -> Array:
    xp, is_infeasible = namespace(violation), violation > 0
    if not has_any(is_infeasible):
        return feasible_flags
    least = xp.min(xp.where(is_infeasible, violation, xp.inf), axis=1, keepdims=True)
    return xp.where(
        xp.any(feasible_flags, axis=1, keepdims=True), feasible_flags, violation == least
    )


def ranks(violation: Array, feasible_ranks: Array) -> Array:
    xp, is_infeasible = namespace(violation), violation > 0
    if not has_any(is_infeasible):
        return feasible_ranks
    order, rising = _in_order(violation)
    before = xp.concat([xp.zeros_like(rising[:, :1]), rising[:, :-1]], axis=1)
    level = _running_count((rising > 0) & (rising != before))
    level = port.along_rows(level, port.inverse_permutations(order))
    return xp.where(
        is_infeasible, xp.max(feasible_ranks, axis=1, keepdims=True) + level, feasible_ranks
    )


def filled(violation: Array, chosen: Array, sizes: Array, *, drops: bool) -> Array:
    """Of equal violations the lowest row is added first, or dropped first."""
    xp = namespace(violation)
    if not has_any(violation > 0):
        return chosen
    order, rising = _in_order(xp.flip(violation, axis=1) if drops else violation)
    room = sizes - xp.sum(xp.astype(chosen, xp.int64), axis=1)
    fits = (rising > 0) & (_running_count(rising > 0) <= room[:, None])
    fits = port.along_rows(fits, port.inverse_permutations(order))
    return chosen | (xp.flip(fits, axis=1) if drops else fits)
