"""E[max(x - Y, 0)] for a normal Y, and its slopes. docs/algorithms.md derives them."""

from typing import NamedTuple

from ..._core.libraries import Array, namespace
from .. import portable as port
from ..normal import PEAK, mean_excess

# Beyond the first, the polynomials would overflow, and beyond the second the logarithm.
_FAR, _TOO_FAR = 2.0**64, 1e152
LOG_OF_ZERO = -1e305  # under any other, and 32 of them still have a sum


class Shortfalls(NamedTuple):
    value: Array
    below: Array  # the slope in x
    density: Array  # the slope in the deviation


class LogShortfalls(NamedTuple):
    log: Array
    steepness: Array  # the logarithm of the slope in x, over the value
    ratio: Array  # of the slope in the deviation to that in x


def shortfalls(x: Array, mean: Array, std: Array, with_slopes: bool) -> Shortfalls:
    xp, gap = namespace(mean), x - mean
    t = _at_most(xp.abs(gap) / std, 40.0)
    excess, density = mean_excess(t), PEAK * xp.exp(t * t * -0.5)
    beyond = density / (t + excess)
    value = port.positive_part(gap) + std * (beyond * excess)
    return Shortfalls(
        value, xp.where(gap > 0, 1 - beyond, beyond) if with_slopes else None, density
    )


def log_shortfalls(x: Array, mean: Array, std: Array) -> LogShortfalls:
    xp = namespace(mean)
    # Quarters keep a gap finite, and its sum with the deviation.
    part = xp.where(xp.maximum(xp.abs(mean), std) > 2.0**968, 0.25, xp.ones_like(mean))
    gap, std = x * part - mean * part, std * part
    t = _at_most(xp.abs(gap) / std, _TOO_FAR)
    near = _at_most(t, _FAR)
    excess = mean_excess(near) * xp.where(t > _FAR, _FAR / t, 1.0)
    density = PEAK * xp.exp(t * t * -0.5)
    beyond = density / (t + excess)
    is_tail = gap <= 0
    is_zero = is_tail & (t == _TOO_FAR)
    # In the tail the density is a factor of all three, and is kept apart.
    own = xp.where(is_tail, xp.log(std) + xp.log(excess), xp.log(gap + std * beyond * excess))
    own = own - xp.log(part)
    log = xp.where(is_tail, own + xp.log(PEAK / (t + excess)) - t * t / 2, own)
    return LogShortfalls(
        xp.where(is_zero, LOG_OF_ZERO, log),
        xp.where(is_zero, LOG_OF_ZERO, xp.where(is_tail, 0.0, xp.log1p(-beyond)) - own),
        xp.where(is_tail, t + excess, density / (1 - beyond)),
    )


def _at_most(values: Array, limit: float) -> Array:
    """NaN, from no gap and no spread, becomes the limit too."""
    return namespace(values).where(values < limit, values, limit)
