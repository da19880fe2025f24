"""Many running sums at once, each accurate to the working type however many terms it gets.

A scatter adds its terms one by one, which in float32 loses digits, and on a GPU in any order. So
each round's terms are cut into integer digits below their sum's largest term, and added exactly.
The rounds' totals are then added with compensation.
"""

from typing import NamedTuple

import jax.numpy as jnp

from ..._core.libraries import Array
from .numbers import ZERO, Scaled, power_of_two, two_sum, working_type


class Sums(NamedTuple):
    """(total + error) * 2**unit. The unit is the exponent of the largest term so far."""

    total: Array
    error: Array
    unit: Array

    @staticmethod
    def zeros(*shape: int) -> "Sums":
        zeros = jnp.zeros(shape, working_type())
        return Sums(zeros, zeros, zeros + ZERO)

    def plus(self, index: Array, terms: Scaled) -> "Sums":
        """Adds (k, ...) terms to the sums that the (k,) index names."""
        mantissa, exponent = terms.normalised()
        exponent = exponent.astype(self.unit.dtype)
        unit = self.unit.at[index].max(exponent, mode="promise_in_bounds")
        rest = mantissa * power_of_two(exponent - unit.take(index, axis=0, mode="clip"))

        info, headroom = jnp.finfo(unit.dtype), index.shape[0].bit_length()
        width = info.bits - 2 - headroom  # of a digit, so that a sum of all the terms fits
        digits: list[Array] = []
        while len(digits) * width < info.nmant + headroom:
            rest = rest * 2.0**width
            digits.append(jnp.trunc(rest))
            rest = rest - digits[-1]
        whole = jnp.stack(digits, axis=-1).astype(f"int{info.bits}")
        sums = jnp.zeros((*unit.shape, len(digits)), whole.dtype)
        sums = sums.at[index].add(whole, mode="promise_in_bounds").astype(unit.dtype)
        added = sum(sums[..., k] * 2.0 ** (-width * (k + 1)) for k in reversed(range(len(digits))))

        rescale = power_of_two(self.unit - unit)
        total, lost = two_sum(self.total * rescale, added)
        return Sums(total, self.error * rescale + lost, unit)

    def value(self) -> Scaled:
        return Scaled(self.total + self.error, self.unit)
