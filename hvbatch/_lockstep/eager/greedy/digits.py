"""Exact values, as whole numbers in base 2^21 with a float64 per digit, the lowest digit first.

All coordinates on one axis of a front are whole multiples of one power of two, their unit.
Digits may be negative, and a little over the base, until values are compared.
"""

from ...._core.libraries import Array, namespace
from ... import portable as port
from ...tables import Tables
from ..arithmetic import times_power_of_two
from .measures import Measure

_BITS = 21  # a hundred products of two digits, or a billion digits, add up exactly
_BASE = 2.0**_BITS


class Digits(Measure):
    """The digits of a value, and then the number of its unbounded boxes."""

    def __init__(self, tables: Tables, adding: bool) -> None:
        xp, shape = tables.xp, (tables.count, tables.stride)
        self._digits = [_in_digits(xp.reshape(value, shape)) for value in tables.value]
        super().__init__(tables, adding, sum(digits.shape[0] for digits in self._digits) + 1)

    def _terms(self, lower: list[Array], upper: list[Array]) -> list[Array]:
        xp = self._tables.xp
        product, is_empty, is_unbounded = None, lower[0] < 0, lower[0] < 0
        for digits, value, low, high in zip(
            self._digits, self._tables.value, lower, upper, strict=True
        ):
            width = xp.take(digits, high, axis=1) - xp.take(digits, low, axis=1)
            product = width if product is None else _times(product, width)
            start, end = port.rows_at(value, low), port.rows_at(value, high)
            is_empty, is_unbounded = is_empty | (start == end), is_unbounded | xp.isinf(start)
        return [*xp.unstack(product), xp.astype(is_unbounded & ~is_empty, xp.float64)]

    def places(self, waiting: Array) -> tuple[Array, Array]:
        tables, xp = self._tables, self._tables.xp
        *sums, unbounded = xp.unstack(self._totals)
        digits: list[Array] = []
        carry = 0.0
        for total in sums:
            carry, rest = _divided(total + carry)
            digits.append(xp.where(unbounded > 0, 0.0, rest))
        digits += [xp.astype(unbounded > 0, xp.float64), xp.zeros_like(unbounded)]
        pairs = zip(digits[::2], digits[1::2], strict=False)
        keys = [xp.reshape(self._sign * (low + _BASE * high), waiting.shape) for low, high in pairs]
        keys[-1] = xp.where(waiting, keys[-1], xp.inf)
        order = port.inverse_permutations(tables.source)  # ties go to the lowest row
        for key in keys:
            turn = xp.argsort(port.along_rows(key, order), axis=1, stable=True)
            order = port.along_rows(order, turn)
        return port.inverse_permutations(order), port.full((tables.count,), tables.n, order)


def _in_digits(values: Array) -> Array:
    """(b, m) coordinates as (digits, b * m), with room for their differences. Infinity is 0."""
    xp = namespace(values)
    rest = xp.where(xp.isinf(values), 0.0, values)
    largest = xp.max(xp.abs(rest), axis=1, keepdims=True)
    power = xp.floor(xp.log2(xp.where(largest > 0, largest, 1.0))) + 3
    digits: list[Array] = []
    while not digits or bool(xp.any(rest != 0)):
        power = power - _BITS
        digit = xp.trunc(times_power_of_two(rest, -power))
        rest = rest - times_power_of_two(digit, power)
        digits.append(port.flat(digit))
    return xp.stack(digits[::-1])


def _divided(digits: Array) -> tuple[Array, Array]:
    carry = namespace(digits).floor(digits * (1 / _BASE))
    return carry, digits - carry * _BASE


def _times(long: Array, short: Array) -> Array:
    xp, count = namespace(long), short.shape[0]
    zeros = xp.zeros_like(short)
    product: Array = sum(
        xp.concat([zeros[:i, :], long * short[i, :], zeros[i:, :]], axis=0) for i in range(count)
    )
    for _ in range(2):  # the highest digit keeps its carry
        carry, rest = _divided(product[:-1, :])
        product = xp.concat([rest, product[-1:, :]], axis=0)
        product = product + xp.concat([zeros[:1, :], carry], axis=0)
    return product
