"""Dominance by all pairs, with shapes that do not depend on the data, for a compiler to take in.

Each function takes (..., n, p) keys in the order of the coordinates, which (..., n) rows are
present, and the library's while loop.
"""

from collections.abc import Callable

from ..._core.libraries import Array, namespace


def _dominates(keys: Array, present: Array, keep_duplicates: bool) -> Array:
    """(..., n, n): whether the row dominates the column, or else is its earlier copy."""
    rows = namespace(keys).arange(keys.shape[-2])
    at_most = present[..., :, None]
    below = (rows[:, None] < rows) & (not keep_duplicates)
    for j in range(keys.shape[-1]):
        own, other = keys[..., :, None, j], keys[..., None, :, j]
        at_most, below = at_most & (own <= other), below | (own < other)
    return at_most & below


def flags(keys: Array, present: Array, loop: Callable[..., Array], keep_duplicates: bool) -> Array:
    return present & ~namespace(keys).any(_dominates(keys, present, keep_duplicates), axis=-2)


def ranks(keys: Array, present: Array, loop: Callable[..., Array]) -> Array:
    xp, dominates = namespace(keys), _dominates(keys, present, True)

    def peel(state: tuple[Array, Array]) -> tuple[Array, Array]:
        passes, left = state
        return passes + xp.astype(left, xp.int32), left & xp.any(
            dominates & left[..., None], axis=-2
        )

    start = xp.full(present.shape, -1, dtype=xp.int32), present
    return loop(lambda state: xp.any(state[1]), peel, start)[0]
