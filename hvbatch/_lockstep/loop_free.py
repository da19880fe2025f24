"""The boxes of two and three objectives, without any loop and with shapes known in advance.

With two objectives a running minimum gives the only bound at each level. With three, each point
adds at most two bounds to the pool of Algorithm 2, and its neighbours among the earlier points say
which. So all 2 n + 1 bounds can be listed at once, and one search finds their dominators.

`members` are the (b, n) points to consider, by sweep position. Unused rows are empty boxes at the
reference point.
"""

from .._core.libraries import Array, namespace
from . import portable as port
from .round import Boxes
from .tables import Tables

_SIGN_BIT = 15  # of the int16 ranks that are compared in pairs


def boxes(tables: Tables) -> Boxes:
    """They partition the non-dominated region. The owner of each is its front."""
    xp, n, ranks = tables.xp, tables.n, _ranks(tables, tables.counts)
    if tables.p == 2:
        # A strip from each level to the next, up to the lowest rank so far.
        x = xp.concat([xp.full_like(ranks[0, :, :1], n + 1), ranks[0, ...]], axis=1)
        lowest = port.running("minimum", x)
        level = xp.broadcast_to(port.arange(n + 1, x), x.shape)
        lower, upper = xp.stack([xp.zeros_like(x), level]), xp.stack([lowest, level + 1])
    else:
        corners, born, is_bound = _bounds(ranks, depth=1)
        (level,) = _dominators(ranks, corners, depth=1)
        lower, upper = _corners_of_boxes(tables, corners, born, level)
        lower, upper = xp.where(is_bound, lower, n + 1), xp.where(is_bound, upper, n + 1)
    front = xp.broadcast_to(port.arange(tables.count, lower)[:, None], lower.shape[1:])
    return _in_slots(tables, port.flat(front), port.flat(front), lower, upper)


def exclusive_boxes(tables: Tables, members: Array) -> Boxes:
    """They partition what each member dominates and no other does.

    The owner of each is that member's flat index, front * n + sweep position.
    """
    xp, n, ranks = tables.xp, tables.n, _ranks(tables, members)
    if tables.p == 2:
        # From each level to the next, what lies between the lowest rank so far and the second.
        x, edge = ranks[0, ...], xp.full_like(ranks[0, :, :1], n + 1)
        lowest = port.running("minimum", x)
        before = xp.concat([edge, lowest[:, :-1]], axis=1)
        second = port.running("minimum", xp.maximum(x, before))
        lower, upper = xp.stack([lowest, tables.rank[1]]), xp.stack([second, tables.rank[1] + 1])
        is_box = lowest <= n
        position = port.along_rows(tables.order[0], xp.where(is_box, lowest - 1, 0))
    else:
        # The first point under such a corner owns the box, and the second ends it.
        corners, born, is_bound = _bounds(ranks, depth=2)
        first, second = _dominators(ranks, corners, depth=2)
        lower, upper = _corners_of_boxes(tables, corners, born, second)
        is_box = is_bound & (first <= n)
        position = xp.astype(xp.where(is_box, first - 1, 0), tables.source.dtype)
        lower = xp.maximum(lower, xp.stack([port.along_rows(r, position) for r in tables.rank]))
    lower, upper = xp.where(is_box, lower, n + 1), xp.where(is_box, upper, n + 1)
    front = xp.broadcast_to(port.arange(tables.count, lower)[:, None], position.shape)
    return _in_slots(tables, port.flat(front * n + position), port.flat(front), lower, upper)


def dominators(tables: Tables, members: Array) -> Array:
    """(b, n): for each member, the level of one that is under it on the axes before the last.

    That is an earlier one if there is any, and a copy of it only if all the earlier ones are.
    """
    xp, ranks = tables.xp, _ranks(tables, members)
    if tables.p == 3:
        return xp.astype(_dominators(ranks, ranks, depth=1)[0], tables.source.dtype)
    lowest = port.running("minimum", ranks[0, ...])
    return port.along_rows(tables.order[0], xp.where(members, lowest - 1, 0)) + 1


def _ranks(tables: Tables, members: Array) -> Array:
    """(p - 1, b, n). Other points get the reference's rank, which is under no corner."""
    xp = tables.xp
    ranks = xp.where(members, xp.stack(tables.rank[:-1]), tables.n + 1)
    return ranks if tables.p == 2 else xp.astype(ranks, xp.int16)


def _bounds(ranks: Array, depth: int) -> tuple[Array, Array, Array]:
    """(2, b, k) corners on the first two axes, the (k,) levels of their births, and which exist.

    Line 3 of Algorithm 2: a point z adds (z_j, u_-j), where u_-j is the lowest rank on the other
    axis among the earlier points that are under z_j, provided that z is under that too. With a
    `depth` of 2, the second lowest gives a corner that has just one point under it.
    """
    xp, n = namespace(ranks), ranks.shape[2]
    other = xp.flip(ranks, axis=0)
    level = xp.astype(port.arange(n + 1, ranks), ranks.dtype)
    own_level = level[1:]
    gaps = ranks[:, :, None, :] - ranks[:, :, :, None]
    gaps &= own_level - own_level[:, None]
    limits = _lowest(gaps, other, depth)

    root = xp.full_like(ranks[:, :, :1], n + 1)
    x, y = xp.unstack(ranks)
    corners, is_bound = [root], [root[0, ...] > 0]
    for turn, limit in enumerate(limits):
        on_y, on_x = xp.unstack(limit)
        corners += [xp.stack([x, on_y]), xp.stack([on_x, y])]
        is_bound += xp.unstack((other < limit) & (limits[0] <= n) if turn else other < limit)
    born = xp.concat([level] + [own_level] * (2 * depth - 1))
    return xp.concat(corners, axis=2), born, xp.concat(is_bound, axis=1)


def _dominators(ranks: Array, corners: Array, depth: int) -> list[Array]:
    """Step A: the (b, k) levels of the first points under each corner, or n + 1."""
    xp, n = namespace(ranks), ranks.shape[2]
    (x, y), (corner_x, corner_y) = xp.unstack(ranks[:, :, None, :]), xp.unstack(corners[..., None])
    gaps = x - corner_x
    gaps &= y - corner_y
    return _lowest(gaps, xp.astype(port.arange(n, ranks) + 1, ranks.dtype), depth)


def _lowest(gaps: Array, keys: Array, depth: int) -> list[Array]:
    """For each row of (..., k, n) gaps, the lowest of the (..., n) keys whose gap is negative, and
    with a `depth` of 2 the second lowest too. A missing one is n + 1. The gaps are overwritten.

    Shifting the sign bit down makes a mask, which is many times quicker in PyTorch than `where`.
    """
    xp, top = namespace(gaps), gaps.shape[-1] + 1
    gaps >>= _SIGN_BIT
    gaps &= (top - keys)[..., None, :]
    highest = [xp.max(gaps, axis=-1)]
    if depth == 2:
        is_lower = gaps - highest[0][..., None]
        is_lower >>= _SIGN_BIT
        gaps &= is_lower
        highest.append(xp.max(gaps, axis=-1))
    return [top - score for score in highest]


def _corners_of_boxes(
    tables: Tables, corners: Array, born: Array, level: Array
) -> tuple[Array, Array]:
    """Equation 2, turned over on axis 0, as (3, b, k) ranks."""
    xp, index_type = tables.xp, tables.source.dtype
    upper = xp.astype(xp.concat([corners, level[None, ...]], axis=0), index_type)
    # The rank on axis 1 of the point that defines the corner on axis 0; 0 for the dummy point.
    by_rank = port.along_rows(tables.rank[1], tables.order[0])
    by_rank = xp.concat([by_rank, xp.zeros_like(by_rank[:, :1])], axis=1)
    side = port.along_rows(by_rank, upper[0, ...] - 1)
    born = xp.broadcast_to(xp.astype(born, index_type), side.shape)
    return xp.stack([xp.zeros_like(side), side, born]), upper


def _in_slots(tables: Tables, owner: Array, front: Array, lower: Array, upper: Array) -> Boxes:
    xp, base = tables.xp, front * tables.stride
    sides = (xp.unstack(xp.reshape(side, (tables.p, -1)) + base) for side in (lower, upper))
    return Boxes(owner, base, *sides)
