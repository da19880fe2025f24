"""The expected improvement: over the non-dominated boxes, the products of their sides, with each
coordinate x replaced by its shortfall E[max(x - Y, 0)]. docs/algorithms.md derives that.

Far in the tail the normal density is a power of two with a huge exponent. That exponent is kept
apart, as a float, so that the value, its logarithm and their slopes all keep their digits.
"""

import math
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._core.libraries import Array
from ..forms import Task
from ..normal import PEAK, mean_excess
from ..round import Boxes
from .arguments import KeyedFronts
from .boxes import fold_boxes
from .numbers import ZERO, Exact, Scaled, difference_and_error, power_of_two, working_type
from .sums import Sums
from .volumes import block_for, prepared


class _Limits(NamedTuple):
    far: float  # deviations from which the mean excess is 1 / t, before its polynomials overflow
    too_far: float  # from which the shortfall is 0, before t * t overflows
    zero_tail: float  # the exponent of that 0: under any other, and 32 of them still have a sum


_LIMITS = {
    np.dtype(np.float32): _Limits(2.0**11, 1e18, -(2.0**120)),
    np.dtype(np.float64): _Limits(2.0**64, 1e152, -(2.0**1012)),
}
_LN2_HIGH = 0.693115234375  # 12 bits, so that its product with an exponent is exact
_LN2_LOW = 3.194618494530941723e-05


class _Shortfalls(NamedTuple):
    """The value is mantissa * 2**(exponent + tail). Its slopes are times 2**tail."""

    mantissa: Array
    exponent: Array
    tail: Array
    below: Array  # the slope in x
    density: Array  # the slope in the deviation


class Expected(NamedTuple):
    """Both are to be multiplied by 2**tail."""

    sums: Scaled  # (b, c, 1), or (b, c, 1 + 2 p) with the slopes in -mean and in std
    tail: Array  # (b, c)
    has_too_many_boxes: Array


def expectation(
    fronts: KeyedFronts, mean: Exact, std: Exact, max_boxes: Array, with_slopes: bool
) -> Expected:
    tables, coordinates = prepared(fronts, Task.BOXES, any_tie_order=True)
    (count, c, p), zero_tail = mean.exponent.shape, _LIMITS[working_type()].zero_tail
    # Every corner is one of a front's n + 2 coordinates, so these (p, b, n + 2, c) are enough.
    table = _shortfalls(
        coordinates.table.map(lambda x: x[..., None]),
        *(query.map(lambda x: jnp.moveaxis(x, 2, 0)[:, :, None, :]) for query in (mean, std)),
    )

    def visit(state: tuple[Sums, Array, Array], boxes: Boxes) -> tuple[Sums, Array, Array]:
        sums, top, seen = state
        is_box = jnp.all(coordinates.widths(boxes.lower, boxes.upper).mantissa > 0, axis=0)
        low, high = (
            _Shortfalls(*(coordinates.look_up(x, slots) for x in table))
            for slots in (boxes.lower, boxes.upper)
        )
        mantissa, exponent = _terms(low, high, with_slopes)
        # Sums are kept in units of the largest tail so far.
        tail = jnp.where(is_box[:, None], jnp.sum(high.tail, axis=0), p * zero_tail)
        higher = top.at[boxes.owner].max(tail)
        sums = sums._replace(unit=jnp.maximum(sums.unit + (top - higher)[..., None], ZERO))
        terms = Scaled(
            jnp.where(is_box[:, None, None], mantissa, 0),
            exponent + (tail - higher[boxes.owner])[..., None],
        )
        seen = seen.at[boxes.owner].add(is_box.astype(seen.dtype))
        return sums.plus(boxes.owner, terms), higher, seen

    start = (
        Sums.zeros(count, c, 1 + 2 * p * with_slopes),
        jnp.full((count, c), p * zero_tail, working_type()),
        jnp.zeros(count, int),
    )

    def has_too_many(state: tuple[Sums, Array, Array]) -> Array:
        return jnp.any(state[2] > max_boxes)

    end = fold_boxes(tables, visit, start, max(block_for(fronts, 1) // 4, 32), has_too_many)
    return Expected(end[0].value(), end[1], has_too_many(end))


def _terms(low: _Shortfalls, high: _Shortfalls, with_slopes: bool) -> Scaled:
    """(k, c, width) from (p, k, c) shortfalls, in units of the upper corner's tail."""
    drop = jnp.minimum(low.tail - high.tail, 0)
    ratio = power_of_two(jnp.minimum(drop + (low.exponent - high.exponent), 1))
    widths = jnp.maximum(high.mantissa - low.mantissa * ratio, 0)
    volume, exponent = jnp.prod(widths, axis=0)[None], jnp.sum(high.exponent, axis=0)[None]
    if with_slopes:
        is_flat = widths == 0
        sides = jnp.where(is_flat, 1, widths)
        areas = jnp.where(jnp.sum(is_flat, axis=0) == is_flat, jnp.prod(sides, axis=0) / sides, 0)
        in_x = areas * (high.below - low.below * power_of_two(drop))
        in_std = areas * (high.density - low.density * power_of_two(drop))
        volume = jnp.concat([volume, in_x, in_std])
        exponent = jnp.concat([exponent, *[exponent - high.exponent] * 2])
    return Scaled(volume, exponent).map(lambda x: jnp.moveaxis(x, 0, 2))


def _shortfalls(x: Exact, mean: Exact, std: Exact) -> _Shortfalls:
    """max(x - mean, 0) + std phi(t) K(t) / (t + K(t)), with t = |x - mean| / std and K the mean
    excess of a standard normal over t."""
    limits = _LIMITS[working_type()]
    rough, error = difference_and_error(x, mean)
    # The gap and the deviation, in a unit that makes the larger about 1.
    unit = jnp.maximum(rough.normalised().exponent, std.exponent)
    scale, std_scale = (
        power_of_two(jnp.minimum(e - unit, 100)) for e in (rough.exponent, std.exponent)
    )
    gap, deviation = rough.mantissa * scale, jnp.abs(std.parts[0]) * std_scale
    t = jnp.abs(gap) / deviation
    t, is_tail = jnp.where(t < limits.too_far, t, limits.too_far), gap <= 0

    errors = jnp.sign(gap) * error * scale, sum(std.parts[1:]) * std_scale
    density, power = _density(t, jnp.abs(gap), deviation, *errors)
    density = jnp.where(is_tail, density, density * power_of_two(power))
    excess = jnp.where(t > limits.far, 1 / t, mean_excess(jnp.minimum(t, limits.far)))
    beyond = density / (t + excess)
    value = Scaled(
        jnp.where(
            is_tail, jnp.abs(std.parts[0]) * (beyond * excess), gap + deviation * (beyond * excess)
        ),
        jnp.where(is_tail, std.exponent, unit),
    ).normalised()

    is_zero = is_tail & (t == limits.too_far)
    return _Shortfalls(
        jnp.where(is_zero, 0, value.mantissa),
        jnp.where(is_zero, 0, value.exponent).astype(t.dtype),
        jnp.where(is_zero, limits.zero_tail, jnp.where(is_tail, power, 0)),
        jnp.where(is_zero, 0, jnp.where(is_tail, beyond, 1 - beyond)),
        jnp.where(is_zero, 0, density),
    )


def _density(
    t: Array, gap: Array, deviation: Array, gap_error: Array, deviation_error: Array
) -> tuple[Array, Array]:
    """phi(t) as a mantissa and a power of two, where t is the rounded gap / deviation.

    Rounding t would cost t * t units in the last place. So t is split into leading bits, whose
    products are exact, and a remainder that is worked out from the gap (Dekker's product).
    """
    t_high, leading = _leading_half(t), _leading_half(deviation)
    trailing = deviation - leading
    t_low = (
        (gap - t_high * leading) - t_high * trailing + gap_error - t * deviation_error
    ) / deviation
    power = jnp.round(t * t * (-0.5 / math.log(2)))
    rest = (t_high * t_high * -0.5 - power * _LN2_HIGH) - power * _LN2_LOW
    rest = rest - t_low * (t_high + t_low / 2)
    # Where t is so large that this is lost, the power alone decides the logarithm.
    return PEAK * jnp.exp(jnp.where(jnp.abs(rest) < 1, rest, 0)), power


def _leading_half(values: Array) -> Array:
    info = jnp.finfo(values.dtype)
    bits = lax.bitcast_convert_type(values, f"int{info.bits}")
    return lax.bitcast_convert_type(bits & -(1 << info.nmant // 2 + 1), values.dtype)
