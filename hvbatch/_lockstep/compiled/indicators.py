"""IGD, IGD+ and the additive epsilon: how far each target is from the nearest point of a front."""

from functools import reduce
from itertools import zip_longest

import jax.numpy as jnp
from jax import lax

from ..._core.libraries import Array
from .. import tuning
from ..kinds import Indicator
from .arguments import KeyedFronts
from .numbers import Exact, power_of_two


def indicator(fronts: KeyedFronts, targets: Exact, counted: Array, kind: Indicator) -> Array:
    """(b,) from (b, m, p) targets, of which the (b, m) `counted` ones are not padding."""
    count, n, _ = fronts.points.shape
    points = [jnp.moveaxis(part, 2, 0) for part in _floats(fronts.coordinates)]

    def nearest(target: list[Array]) -> Array:
        """(b,), for one (b, p) target of each front."""
        pairs = zip_longest(points, (part.T[:, :, None] for part in target), fillvalue=0.0)
        gaps = reduce(jnp.add, (own - other for own, other in pairs))
        distances = jnp.max(gaps, axis=0) if kind is Indicator.EPSILON else _length(gaps, kind)
        return jnp.min(jnp.where(fronts.counts, distances, jnp.inf), axis=1)

    chunk = tuning.COMPILED_CPU_CHUNK if fronts.on_cpu else tuning.COMPILED_GPU_CHUNK
    by_target = [jnp.moveaxis(part, 1, 0) for part in _floats(targets)]
    at_once = min(max(8 * chunk // (count * n), 1), counted.shape[1])
    least = lax.map(nearest, by_target, batch_size=at_once).T
    if kind is Indicator.EPSILON:
        return jnp.max(jnp.where(counted, least, -jnp.inf), axis=1)
    return jnp.sum(jnp.where(counted, least, 0) / jnp.sum(counted, axis=1, keepdims=True), axis=1)


def _length(gaps: Array, kind: Indicator) -> Array:
    """Over the first axis. The largest gap is the unit, so that no square leaves the range."""
    gaps = jnp.maximum(gaps, 0) if kind is Indicator.IGD_PLUS else jnp.abs(gaps)
    largest = jnp.max(gaps, axis=0)
    unit = jnp.where((largest > 0) & (largest < jnp.inf), largest, 1)
    return unit * jnp.sqrt(jnp.sum(jnp.square(gaps / unit), axis=0))


def _floats(numbers: Exact) -> list[Array]:
    """Plain floats that add up to the numbers."""
    scale = power_of_two(numbers.exponent)
    first, *others = numbers.parts
    return [first * scale, *(part * jnp.where(scale < jnp.inf, scale, 0) for part in others)]
