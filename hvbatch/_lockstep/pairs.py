"""Dominance by comparing all pairs. It needs no sort, which suits small compiled fronts."""

from .._core.libraries import Array, namespace

_UNROLLED_OBJECTIVES_MAX = 16  # each lengthens the compiled program


def dominates(points: Array, keep_duplicates: bool) -> Array:
    """(b, n, n): whether the row dominates the column, or else is its earlier copy."""
    xp, (_, n, p) = namespace(points), points.shape
    rows = xp.arange(n)
    at_most, below = True, (rows[:, None] < rows) & (not keep_duplicates)
    if p > _UNROLLED_OBJECTIVES_MAX:
        own, other = points[:, :, None, :], points[:, None, :, :]
        return xp.all(own <= other, axis=3) & (below | xp.any(own < other, axis=3))
    for j in range(p):
        own, other = points[:, :, None, j], points[:, None, :, j]
        at_most, below = at_most & (own <= other), below | (own < other)
    return at_most & below


def outermost(dominates: Array, members: Array) -> Array:
    """The (b, n) members that no member dominates."""
    return members & ~namespace(members).any(dominates & members[:, :, None], axis=1)
