"""Floats whose exponent is a separate array, so that nothing underflows or overflows midway.

XLA takes subnormal numbers for 0, in comparisons too, and without jax_enable_x64 it has only
float32. So coordinates are taken apart by their bits. One that float32 cannot hold, such as a NumPy
constant or a large integer, has a mantissa in several parts. Differences are then as accurate as
the working type allows, and their signs are exact.
"""

from collections.abc import Callable
from itertools import zip_longest
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._core.libraries import Array

# The exponents of 0 and of infinity. No product of 32 finite numbers comes near either.
ZERO, INFINITE = -(2**20), 2**20


def working_type() -> np.dtype:
    """float64 with jax_enable_x64, and otherwise float32."""
    return jnp.result_type(float)


class Scaled(NamedTuple):
    """mantissa * 2**exponent."""

    mantissa: Array
    exponent: Array

    def normalised(self) -> "Scaled":
        """With a mantissa from 1 to 2 in size, or 0."""
        info = jnp.finfo(self.mantissa.dtype)
        shift = _exponent_field(self.mantissa) - (info.maxexp - 1)
        exponent = jnp.where(self.mantissa == 0, ZERO, self.exponent + shift)
        return Scaled(self.mantissa * power_of_two(-shift), exponent)

    def as_float(self) -> Array:
        """0 or infinity if it is out of range."""
        mantissa, exponent = self.normalised()
        return mantissa * power_of_two(exponent)

    def needs_float64(self) -> Array:
        """Whether it is outside the range of the working type, but inside that of float64."""
        exponent, own = self.normalised().exponent, jnp.finfo(working_type())
        is_outside = (exponent < own.minexp) | (exponent >= own.maxexp)
        return is_outside & (exponent >= -1074) & (exponent < 1024)

    def map(self, function: Callable[[Array], Array]) -> "Scaled":
        return Scaled(function(self.mantissa), function(self.exponent))


class Exact(NamedTuple):
    """sum(parts) * 2**exponent. The parts are successive bits of a mantissa from 1 to 2 in size."""

    parts: tuple[Array, ...]
    exponent: Array

    def map(self, function: Callable[[Array], Array]) -> "Exact":
        return Exact(tuple(map(function, self.parts)), function(self.exponent))

    def negated(self, flags: Array) -> "Exact":
        return Exact(tuple(jnp.where(flags, -part, part) for part in self.parts), self.exponent)


def combined(function: Callable[..., Array], *numbers: Exact) -> Exact:
    """Applies a function that only moves elements, such as `where` or `concat`."""
    zeros = [jnp.zeros_like(number.parts[0]) for number in numbers]
    columns = zip_longest(*(number.parts for number in numbers))
    parts = tuple(
        function(
            *(zero if part is None else part for part, zero in zip(column, zeros, strict=True))
        )
        for column in columns
    )
    return Exact(parts, function(*(number.exponent for number in numbers)))


def power_of_two(exponent: Array) -> Array:
    """For whole exponents, of any type. 0 below the normal range, and infinity above it."""
    info = jnp.finfo(working_type())
    field = jnp.clip(exponent + (info.maxexp - 1), 0, 2 * info.maxexp - 1).astype(f"int{info.bits}")
    return lax.bitcast_convert_type(field << info.nmant, info.dtype)


def two_sum(a: Array, b: Array) -> tuple[Array, Array]:
    """Knuth's error-free addition: the rounded sum, and what it lost."""
    total = a + b
    absorbed = total - a
    return total, (a - (total - absorbed)) + (b - absorbed)


def difference_and_error(a: Exact, b: Exact) -> tuple[Scaled, Array]:
    """a - b, and the rounding error of its mantissa. Equal infinities give 0."""
    exponent = jnp.maximum(a.exponent, b.exponent)
    scale_a, scale_b = power_of_two(a.exponent - exponent), power_of_two(b.exponent - exponent)
    total, error = two_sum(a.parts[0] * scale_a, -b.parts[0] * scale_b)
    for own, other in zip_longest(a.parts[1:], b.parts[1:], fillvalue=0.0):
        total, lost = two_sum(total, own * scale_a - other * scale_b)
        error += lost
    return Scaled(total, exponent), error


def difference(a: Exact, b: Exact) -> Scaled:
    return difference_and_error(a, b)[0]


def is_less(a: Exact, b: Exact) -> Array:
    return difference(a, b).mantissa < 0


def from_host(values: np.ndarray) -> Exact:
    """For float64 without NaN."""
    dtype, is_infinite = working_type(), np.isinf(values)
    rest, exponent = np.frexp(np.where(is_infinite, np.sign(values), values))
    exponent = np.where(is_infinite, INFINITE, np.where(values == 0, ZERO, exponent - 1))
    bits, parts = np.finfo(dtype).nmant + 1, []
    for end in range(bits, 53 + bits, bits):
        part = np.trunc(rest * 2.0**end) / 2.0**end
        parts.append(np.asarray(2 * part, dtype))
        rest = rest - part
    is_short = not any(part.any() for part in parts[1:])
    return Exact(tuple(parts[:1] if is_short else parts), exponent.astype(np.int32))


def from_floats(values: Array) -> Exact:
    """For float32 or float64. NaN becomes infinity."""
    info, bits = jnp.finfo(values.dtype), _bits(values)
    field, fraction = _exponent_field(values), bits & (2**info.nmant - 1)
    whole = jnp.where(field > 0, fraction + 2**info.nmant, fraction).astype(working_type())
    mantissa, exponent = Scaled(
        jnp.where(bits < 0, -whole, whole), jnp.maximum(field, 1) - (info.maxexp - 1 + info.nmant)
    ).normalised()
    return Exact((mantissa,), jnp.where(field == 2 * info.maxexp - 1, INFINITE, exponent))


def from_integers(values: Array) -> Exact:
    """For 32 or 64 bits. With jax_enable_x64 they round to float64, as they do everywhere else."""
    if working_type() == np.float64:
        return from_floats(values.astype(working_type()))
    size = jnp.abs(values).astype(jnp.uint32)  # right for -2**31 too, whose bits stay
    spare = jnp.maximum(lax.clz(size), 8) - lax.clz(size)
    high = size >> spare << spare
    mantissa, exponent = Scaled(high.astype(jnp.float32), jnp.int32(0)).normalised()
    low = (size - high).astype(jnp.float32) * power_of_two(-jnp.maximum(exponent, 0))
    return Exact((mantissa, low), exponent).negated(values < 0)


def order_keys(values: Array) -> Array:
    """Integers with the floats' order and signs."""
    bits = _bits(values)
    return jnp.where(bits < 0, jnp.iinfo(bits.dtype).min - bits, bits)


def _bits(values: Array) -> Any:
    return lax.bitcast_convert_type(values, f"int{8 * values.dtype.itemsize}")


def _exponent_field(values: Array) -> Array:
    info = jnp.finfo(values.dtype)
    return (_bits(values) >> info.nmant & (2 * info.maxexp - 1)).astype(jnp.int32)
