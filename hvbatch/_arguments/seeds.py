"""Random numbers that give each front the same draws, however its batch is cut up."""

import copy
from typing import Any, NamedTuple

import array_api_compat as compat
import numpy as np

_DISCARDED_AT_ONCE = 1 << 16


def as_generator(seed: Any) -> "np.random.Generator":
    if compat.is_jax_array(seed):
        seed = np.asarray(key_data(seed))
    try:
        return np.random.default_rng(seed.tolist() if isinstance(seed, np.ndarray) else seed)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"seed: expected None, an integer from 0 up or a Generator, got {seed!r:.60}"
        ) from None


def key_data(value: Any) -> Any:
    """A JAX array as it is, or its integers if it is a random key."""
    import jax

    is_key = jax.dtypes.issubdtype(value.dtype, jax.dtypes.prng_key)
    return jax.random.key_data(value) if is_key else value


def has_state(seed: Any) -> bool:
    return isinstance(seed, np.random.Generator | np.random.BitGenerator | np.random.RandomState)


def reserved(seed: Any, count: int) -> "np.random.Generator":
    """A generator for the next `count` draws, which the seed's own then moves past."""
    generator = as_generator(seed)
    start = copy.deepcopy(generator)
    _skip(generator, count)
    return start


class Periodic(NamedTuple):
    """A seed whose stream starts again every `period` fronts, as it does in each turn of a vmap."""

    seed: Any
    period: int


class Draws:
    """The rows of ``generator.random((..., width))``, by their numbers."""

    def __init__(self, seed: Any, width: int, *, is_shared: bool) -> None:
        """A generator that `is_shared` with other parts of the batch stays where it is."""
        self._period = seed.period if isinstance(seed, Periodic) else None
        generator = as_generator(seed.seed if isinstance(seed, Periodic) else seed)
        self._start = generator if is_shared or self._period else None
        self._generator = generator if self._start is None else copy.deepcopy(generator)
        self._width, self._next = width, 0

    def at(self, places: np.ndarray) -> np.ndarray:
        places, rows = places % self._period if self._period else places, []
        for run in np.split(places, np.flatnonzero(np.diff(places) != 1) + 1):
            if run[0] < self._next:
                assert self._start is not None
                self._generator.bit_generator.state, self._next = self._start.bit_generator.state, 0
            _skip(self._generator, (int(run[0]) - self._next) * self._width)
            rows.append(self._generator.random((len(run), self._width)))
            self._next = int(run[-1]) + 1
        return np.concatenate(rows)


def _skip(generator: "np.random.Generator", count: int) -> None:
    bits = generator.bit_generator
    if count and isinstance(bits, np.random.PCG64) and not bits.state["has_uint32"]:
        bits.advance(count)  # which would also drop a buffered half word
        return
    for done in range(0, count, _DISCARDED_AT_ONCE):
        generator.random(min(count - done, _DISCARDED_AT_ONCE))
