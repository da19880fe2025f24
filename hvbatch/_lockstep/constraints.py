"""Deb's rule: puts the infeasible points behind what a function has made of the feasible ones.

Each takes (B, n) violations, which are above 0 only for the infeasible points that are present.
Only their order and sign matter, so integer keys may stand in.
"""

from .._core.libraries import Array, has_any, namespace
from . import portable as port


def _in_order(violation: Array) -> tuple[Array, Array]:
    """The order that rises in violation, stably, and the violations in it."""
    order = namespace(violation).argsort(violation, axis=1, stable=True)
    return order, port.along_rows(violation, order)


def _has_infeasible(violation: Array) -> bool:
    return port.is_jax(violation) or has_any(violation > 0)


def flags(violation: Array, feasible_flags: Array) -> Array:
    xp, is_infeasible = namespace(violation), violation > 0
    if not _has_infeasible(violation):
        return feasible_flags
    most = xp.max(violation, axis=1, keepdims=True)
    least = xp.min(xp.where(is_infeasible, violation, most), axis=1, keepdims=True)
    return xp.where(
        xp.any(feasible_flags, axis=1, keepdims=True),
        feasible_flags,
        is_infeasible & (violation == least),
    )


def ranks(violation: Array, feasible_ranks: Array) -> Array:
    xp, is_infeasible = namespace(violation), violation > 0
    if not _has_infeasible(violation):
        return feasible_ranks
    order, rising = _in_order(violation)
    before = xp.concat([xp.zeros_like(rising[:, :1]), rising[:, :-1]], axis=1)
    level = port.running_count((rising > 0) & (rising != before))
    level = port.unsorted(level, order)
    return xp.where(
        is_infeasible, xp.max(feasible_ranks, axis=1, keepdims=True) + level, feasible_ranks
    )


def filled(violation: Array, chosen: Array, sizes: Array, *, drops: bool) -> Array:
    """Of equal violations the lowest row is added first, or dropped first."""
    xp = namespace(violation)
    if not _has_infeasible(violation):
        return chosen
    order, rising = _in_order(xp.flip(violation, axis=1) if drops else violation)
    room = sizes - port.count_true(chosen)
    fits = (rising > 0) & (port.running_count(rising > 0) <= room[:, None])
    fits = port.unsorted(fits, order)
    return chosen | (xp.flip(fits, axis=1) if drops else fits)
