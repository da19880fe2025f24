"""The order of some points' values without any rounding, in arrays of fixed shape.

On each axis all coordinates of a front are whole multiples of one power of two, so a value is a
long integer. It is computed modulo as many 16-bit primes as its length needs, a few in each walk.
Garner's algorithm turns the residues into mixed-radix digits, which sort as the values do.
"""

import math
from functools import cache
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._core.libraries import Array
from .. import portable as port
from .. import tuning
from ..round import Boxes
from ..tables import Tables
from .boxes import Coordinates, block_size, walk_from_points
from .numbers import INFINITE, ZERO, Exact

_PRIMES_PER_WALK = 8
_SHIFT_BITS = 12  # float64 has under 2**12 exponents
_AXIS_BITS_MAX = 2200  # float64's 2,098 exponents, 72 bits of mantissa, and 1 for a difference
_BLOCK_MAX = 2**15  # so many residues have a sum within 32 bits


class _Moduli(NamedTuple):
    primes: np.ndarray
    inverses: np.ndarray  # modulo each prime, of the product of those before it
    bits: np.ndarray  # of the product up to each prime, rounded down


def exact_places(
    tables: Tables,
    coordinates: Coordinates,
    members: Array,
    group: Array,
    is_infinite: Array,
    is_wanted: Array,
    adding: bool,
) -> Array:
    """(b, n): in each wanted front, the places of the points in its `group`, best first.

    A value is what a point dominates and no other member does. Ties go to the lowest row.
    """

    def settle_all(places: Array) -> Array:
        among = tables.only(members, for_queries=True)

        def settle_next(state: tuple[Array, Array]) -> tuple[Array, Array]:
            places, left = state
            front = jnp.argmax(left)
            digits, count = _digits(among, coordinates, front, group[front] & ~is_infinite[front])
            order = jnp.argsort(tables.source[front])

            def sorted_by(key: Array, order: Array) -> Array:
                return order[jnp.argsort(key[order], stable=True)]

            sign = -1 if adding else 1
            order = lax.fori_loop(0, count, lambda k, x: sorted_by(sign * digits[k], x), order)
            order = sorted_by(jnp.where(group[front], sign * is_infinite[front], 2), order)
            own = port.inverse_permutations(order[None])[0]
            return places.at[front].set(own), left.at[front].set(False)

        return lax.while_loop(lambda state: jnp.any(state[1]), settle_next, (places, is_wanted))[0]

    return lax.cond(jnp.any(is_wanted), settle_all, lambda x: x, jnp.zeros(group.shape, int))


def _digits(
    tables: Tables, coordinates: Coordinates, front: Array, is_asked: Array
) -> tuple[Array, Array]:
    """One front's values as (primes, n) digits, lowest first, and the number of digits in use."""
    n, moduli = tables.n, _moduli(tables.p)
    primes, inverses = jnp.asarray(moduli.primes), jnp.asarray(moduli.inverses)
    numbers = coordinates.table.map(lambda x: x[:, front])  # (p, n + 2)
    shifts, bits = _shifts(numbers)
    count = jnp.sum(moduli.bits < bits) + 1
    block = min(block_size(tuning.expected_bounds(n, tables.p), on_cpu=True) * 2, _BLOCK_MAX)

    def add_residues(turn: Array, residues: Array) -> Array:
        first = turn * _PRIMES_PER_WALK
        q = lax.dynamic_slice_in_dim(primes, first, _PRIMES_PER_WALK)
        table, axis = _residues(numbers, shifts, q), jnp.arange(tables.p)[:, None]

        def visit(sums: Array, boxes: Boxes) -> Array:
            low, high = (table[axis, side - boxes.base] for side in (boxes.lower, boxes.upper))
            volumes, *widths = (high + q - low) % q
            for width in widths:
                volumes = volumes * width % q
            return sums.at[boxes.owner - front * n].add(volumes) % q

        owners, sums = front * n + jnp.arange(n), jnp.zeros((n, _PRIMES_PER_WALK), jnp.uint32)
        sums = walk_from_points(tables, owners, is_asked, visit, sums, block)
        return lax.dynamic_update_slice_in_dim(residues, sums.T, first, 0)

    def garner(k: Array, digits: Array) -> Array:
        """Replaces row k of the residues by its digit, given those before it."""

        def horner(turn: Array, value: Array) -> Array:
            return (value * primes[k - 1 - turn] + digits[k - 1 - turn]) % q

        q = primes[k]
        so_far = lax.fori_loop(0, k, horner, jnp.zeros(n, jnp.uint32))
        return digits.at[k].set((digits[k] + q - so_far) % q * inverses[k] % q)

    residues = jnp.zeros((len(moduli.primes), n), jnp.uint32)
    residues = lax.fori_loop(0, -(-count // _PRIMES_PER_WALK), add_residues, residues)
    return lax.fori_loop(0, count, garner, residues).astype(jnp.int32), count


def _shifts(numbers: Exact) -> tuple[Array, Array]:
    """Each exponent over the lowest on its axis, and the bits that then hold any volume."""
    exponent = numbers.exponent
    is_finite = (exponent > ZERO) & (exponent < INFINITE)
    lowest = jnp.min(jnp.where(is_finite, exponent, INFINITE), axis=1, keepdims=True)
    shifts = jnp.where(is_finite, exponent - lowest, 0)
    mantissa_bits = len(numbers.parts) * (jnp.finfo(numbers.parts[0].dtype).nmant + 1)
    return shifts, jnp.sum(jnp.max(shifts, axis=1) + mantissa_bits + 1)


def _residues(numbers: Exact, shifts: Array, q: Array) -> Array:
    """(p, n + 2, primes): each whole mantissa times 2**shift. A finite value has no box of any
    volume at minus infinity, so that coordinate's residue does not matter."""
    info = jnp.finfo(numbers.parts[0].dtype)
    part_bits, unsigned = info.nmant + 1, f"uint{info.bits}"
    residues = jnp.zeros((*shifts.shape, len(q)), jnp.uint32)
    for k, part in enumerate(numbers.parts):
        whole = (jnp.abs(part) * 2.0 ** (info.nmant + k * part_bits)).astype(unsigned)
        carried = residues * (jnp.uint32(2**24) % q) % q  # only float32 comes in several parts
        residues = (carried + (whole[..., None] % q.astype(unsigned)).astype(jnp.uint32)) % q

    def times_power(bit: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        residues, power = state
        is_set = (shifts[..., None] >> bit) & 1 == 1
        return jnp.where(is_set, residues * power % q, residues), power * power % q

    residues, _ = lax.fori_loop(0, _SHIFT_BITS, times_power, (residues, jnp.full_like(q, 2)))
    return jnp.where(numbers.parts[0][..., None] < 0, (q - residues) % q, residues)


@cache
def _moduli(p: int) -> _Moduli:
    """The largest primes under 2**16, as many as any value in p objectives can need."""
    is_prime = np.ones(2**16, bool)
    for factor in range(2, 2**8):
        is_prime[factor * factor :: factor] = False
    primes: list[int] = []
    inverses, bits, product = [], [], 1
    for prime in np.flatnonzero(is_prime)[::-1].tolist():
        if math.log2(product) > p * _AXIS_BITS_MAX + 1 and len(primes) % _PRIMES_PER_WALK == 0:
            break
        primes.append(prime)
        inverses.append(pow(product % prime, -1, prime))
        product *= prime
        bits.append(product.bit_length() - 1)
    return _Moduli(
        np.array(primes, np.uint32), np.array(inverses, np.uint32), np.array(bits, np.int32)
    )
