"""Sums and products that keep their digits."""

from collections.abc import Sequence
from itertools import accumulate
from operator import mul

from ..._core.libraries import Array, namespace
from .. import portable as port

_SAFE_EXPONENT = 600


class Totals:
    """Running sums that carry their own rounding error along."""

    def __init__(self, start: Array) -> None:
        self._total = start
        self._error: Array = 0.0

    def plus(self, terms: Array) -> "Totals":
        result = Totals(self._total + terms)
        absorbed = result._total - self._total
        lost = (self._total - (result._total - absorbed)) + (terms - absorbed)
        result._error = self._error + lost
        return result

    def value(self) -> Array:
        xp = namespace(self._total)
        return xp.where(xp.isfinite(self._total), self._total + self._error, self._total)


def is_extreme(points: Array, ref: Array) -> bool:
    """Whether a product of widths between (b, n, p) points and ref could overflow midway."""
    xp = namespace(points)
    spans = ref - xp.min(port.by_objective(points), axis=2)
    exponents = xp.abs(xp.log2(xp.where(spans > 0, spans, 1.0)))
    return float(xp.max(xp.sum(exponents, axis=1))) > _SAFE_EXPONENT


def box_volumes(lower: Sequence[Array], upper: Sequence[Array], extreme: bool) -> Array:
    """Volumes from one array per axis. An empty box is 0 even if unbounded.

    Only one axis may have its corners the wrong way round.
    """
    if extreme:
        volume = _at_any_scale(lower, upper)
    else:
        volume = upper[0] - lower[0]
        for low, high in zip(lower[1:], upper[1:], strict=True):
            volume = volume * (high - low)
    return port.positive_part(volume)


def products_of_others(factors: Sequence[Array]) -> list[Array]:
    one = namespace(factors[0]).ones_like(factors[0])
    before = accumulate(factors[:-1], mul, initial=one)
    after = list(accumulate(factors[:0:-1], mul, initial=one))
    return list(map(mul, before, reversed(after)))


def _at_any_scale(lower: Sequence[Array], upper: Sequence[Array]) -> Array:
    xp = namespace(upper[0])
    mantissa, exponent = 1.0, 0.0
    for low, high in zip(lower, upper, strict=True):
        halved = xp.isinf(high - low)
        width = xp.where(halved, high / 2 - low / 2, high - low)
        power = xp.floor(xp.log2(xp.where((width > 0) & xp.isfinite(width), width, 1.0)))
        mantissa = mantissa * times_power_of_two(width, -power)
        exponent = exponent + power + xp.astype(halved, xp.float64)
    return times_power_of_two(mantissa, exponent)


def times_power_of_two(values: Array, power: Array) -> Array:
    """Exact for whole powers; in two steps, since 2**power alone may not be a float64."""
    xp = namespace(power)
    power = xp.clip(power, -2000.0, 2000.0)
    half = xp.floor(power / 2)
    return values * 2.0**half * 2.0 ** (power - half)
