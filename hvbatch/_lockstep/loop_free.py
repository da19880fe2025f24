"""The boxes of two and three objectives, without any loop and with shapes known in advance.

With two objectives a running minimum gives the only bound at each level. With three, each point
adds at most two bounds to the pool of Algorithm 2, and its neighbours among the earlier points say
which. So all bounds can be listed at once, and one search finds their dominators.

`members` are the (b, n) points to consider, by sweep position. None stands for all of them: those
that do not count lie at the reference, where they change no volume. Rows that stand for no box are
empty boxes at the reference.
"""

from .._core.libraries import Array, namespace
from . import portable as port
from .round import Boxes
from .tables import Tables

_SIGN_BIT, _LOW_BITS = 15, 2**15 - 1  # of the int16 ranks that are compared in pairs


def boxes(tables: Tables, members: Array | None) -> Boxes:
    """They partition the non-dominated region. The owner of each is its front."""
    xp, ranks = tables.xp, _with_dummy_point(tables)
    if tables.p == 2:
        # A strip from each level to the next, up to the lowest rank so far.
        x, level = port.unstack(ranks)
        lowest = port.running("minimum", _of_members(x, members))
        lower, upper = xp.stack([xp.zeros_like(x), level]), xp.stack([lowest, level + 1])
    else:
        lower, upper = _three_objectives(ranks, members, depth=1)
    front = xp.broadcast_to(port.arange(tables.count, ranks)[:, None], lower.shape[1:])
    owner = port.flat(front)
    return _in_slots(owner, owner * tables.stride, lower, upper)


def exclusive_boxes(tables: Tables, members: Array | None) -> Boxes:
    """They partition what each member dominates and no other does.

    The owner of each is that member's flat index, front * n + sweep position.
    """
    xp, n, ranks = tables.xp, tables.n, _with_dummy_point(tables)
    if tables.p == 2:
        # From each level to the next, what lies between the lowest rank so far and the second.
        x, level = _of_members(ranks[0, ...], members), ranks[1, :, 1:]
        lowest = port.running("minimum", x)
        second = port.running("minimum", xp.maximum(x[:, 1:], lowest[:, :-1]))
        lowest = lowest[:, 1:]
        lower, upper = xp.stack([lowest, level]), xp.stack([second, level + 1])
        lower, upper = xp.where(lowest <= n, lower, n + 1), xp.where(lowest <= n, upper, n + 1)
        owner_level = port.along_rows(tables.orders[0, ...], port.at_most(lowest, n) - 1) + 1
    else:
        lower, upper, owner_level = _three_objectives(ranks, members, depth=2)
    first = xp.arange(-1, tables.count * n - 1, n, dtype=ranks.dtype, device=port.device(ranks))
    owner = port.flat(first[:, None] + owner_level)
    return _in_slots(owner, owner // n * tables.stride, lower, upper)


def dominators(tables: Tables, members: Array) -> Array:
    """(b, n): for each member, the level of an earlier member that weakly dominates it.

    That is a copy of it only if no member dominates it. If there is none, it is at least its own.
    """
    xp, ranks = tables.xp, _of_members(_with_dummy_point(tables)[:-1, ...], members)
    if tables.p == 2:
        lowest = port.running("minimum", ranks[0, :, 1:])
        return port.along_rows(tables.orders[0, ...], port.at_most(lowest, tables.n) - 1) + 1
    x, y = port.unstack(xp.astype(ranks, xp.int16))
    level = xp.arange(tables.n + 1, dtype=xp.int16, device=port.device(x))
    (first,) = _lowest_under(x, y, x[:, 1:], y[:, 1:], level, depth=1)
    return xp.astype(first, ranks.dtype)


def _with_dummy_point(tables: Tables) -> Array:
    """(p, b, n + 1) ranks by level. At level 0 is the paper's first dummy point (section 2.1),
    which is at the reference on axis 0 and below all points on the others."""
    xp, ranks = tables.xp, tables.ranks
    dummy = xp.eye(tables.p, 1, dtype=ranks.dtype, device=port.device(ranks)) * (tables.n + 1)
    return xp.concat([xp.broadcast_to(dummy[..., None], (*ranks.shape[:2], 1)), ranks], axis=2)


def _of_members(ranks: Array, members: Array | None) -> Array:
    """Other points get the reference's rank, which is under no corner."""
    if members is None:
        return ranks
    xp, with_dummy = namespace(ranks), port.full((members.shape[0], 1), True, members)
    return xp.where(xp.concat([with_dummy, members], axis=1), ranks, ranks.shape[-1])


def _three_objectives(ranks: Array, members: Array | None, depth: int) -> tuple[Array, ...]:
    """The (3, b, k) corners of the boxes, and with a `depth` of 2 their owners' (b, k) levels.

    Line 3 of Algorithm 2: on each axis j of the first two, a point z adds the bound (z_j, u_-j).
    Here u_-j is the lowest rank on the other axis among the earlier points that are under z_j, and
    z must be under it too. The dummy point adds the reference itself.

    With a `depth` of 2, the second lowest rank gives a corner that has one point under it. For
    either kind of corner, the first point under it owns a box, and the second ends that box.
    """
    xp, top = namespace(ranks), ranks.shape[2]
    plane = xp.astype(_of_members(ranks[:2, ...], members), xp.int16)
    level = xp.arange(top, dtype=xp.int16, device=port.device(ranks))
    other = xp.flip(plane, axis=0)
    gaps = plane[:, :, None, :] - plane[..., None]
    gaps &= level - level[:, None]
    limits = _lowest(gaps, other[:, :, None, :], depth)

    # (b, k), where k runs over the kinds of corner, and within each over the levels.
    (x, y), limits_on = port.unstack(plane), [port.unstack(limit) for limit in limits]
    corner_x = xp.concat([part for _, on_x in limits_on for part in (x, on_x)], axis=1)
    corner_y = xp.concat([part for on_y, _ in limits_on for part in (on_y, y)], axis=1)
    exists = [other < limits[0]]
    if depth == 2:
        exists.append(xp.maximum(other, limits[0]) < limits[1])
    is_box = xp.concat([part for flags in exists for part in port.unstack(flags)], axis=1)
    *owner, end = _lowest_under(x, y, corner_x, corner_y, level, depth)

    # Equation 2, as in round.py. A box starts at the level of the point that adds its bound.
    upper = xp.astype(xp.stack([corner_x, corner_y, end]), ranks.dtype)
    all_x, all_y, all_levels = port.unstack(ranks)
    y_by_x = port.along_rows(all_y, port.stable_argsort(all_x))
    side = port.along_rows(y_by_x, upper[0, ...] - 1)
    lower = xp.stack([xp.zeros_like(side), side, xp.concat([all_levels] * 2 * depth, axis=1)])
    if depth == 2:
        is_box &= owner[0] < top
        owner[0] = xp.astype(port.at_most(owner[0], top - 1), ranks.dtype)
        lower = xp.maximum(lower, port.along_last(ranks, owner[0]))
    at_reference = port.full((), top, ranks)
    return xp.where(is_box, lower, at_reference), xp.where(is_box, upper, at_reference), *owner


def _lowest_under(
    x: Array, y: Array, corner_x: Array, corner_y: Array, level: Array, depth: int
) -> list[Array]:
    """Step A: the (b, k) levels of the first of the (b, n + 1) points under each corner."""
    gaps = x[:, None, :] - corner_x[..., None]
    gaps &= y[:, None, :] - corner_y[..., None]
    return _lowest(gaps, level, depth)


def _lowest(gaps: Array, keys: Array, depth: int) -> list[Array]:
    """Along the last axis, the lowest key whose gap is negative, and with a `depth` of 2 the second
    lowest too. A missing one is the reference's rank. The gaps are overwritten.

    Shifting the sign bit down makes a mask, which is many times quicker in PyTorch than `where`.
    """
    xp, top = namespace(gaps), gaps.shape[-1]
    gaps >>= _SIGN_BIT
    gaps &= top - keys
    highest = xp.max(gaps, axis=-1)
    if depth == 1:
        return [top - highest]
    # Modulo 2**15 the highest becomes 0, and the others stay in order, just under 2**15.
    gaps -= highest[..., None]
    gaps &= _LOW_BITS
    second = (xp.max(gaps, axis=-1) + (highest + ~_LOW_BITS)) & _LOW_BITS
    return [top - highest, top - second]


def _in_slots(owner: Array, base: Array, lower: Array, upper: Array) -> Boxes:
    """The corners stay stacked, as (p, k) arrays."""
    xp = namespace(base)
    return Boxes(owner, base, *(xp.reshape(x, (x.shape[0], -1)) + base for x in (lower, upper)))
