"""The arguments of one chunk of a compiled call, and which of them are invalid."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from ..._core.batch import EXACT_INTEGERS, as_floats
from ..._core.libraries import Array
from . import numbers
from .numbers import INFINITE, Exact, is_less


class Reals(NamedTuple):
    """An array of real numbers, in the forms that the engine needs."""

    exact: Exact
    keys: Array  # integers with the same order and signs
    is_nan: Array
    is_rounded: Array  # an integer that float64 does not hold

    def map(self, function: Callable[[Array], Array]) -> "Reals":
        return Reals(self.exact.map(function), *map(function, self[1:]))

    @staticmethod
    def from_host(values: np.ndarray) -> "Reals":
        floats, is_rounded = as_floats(values)
        is_nan = np.isnan(floats)
        floats = np.where(is_nan, 0.0, floats)
        distinct = np.unique(np.append(floats, 0.0))
        keys = np.searchsorted(distinct, floats) - np.searchsorted(distinct, 0.0)
        is_rounded = np.zeros_like(is_nan) if is_rounded is None else is_rounded
        return Reals(numbers.from_host(floats), keys.astype(np.int32), is_nan, is_rounded)

    @staticmethod
    def from_jax(values: Array) -> "Reals":
        nothing = jnp.zeros(values.shape, bool)
        if jnp.issubdtype(values.dtype, jnp.floating):
            values = values if values.dtype.itemsize >= 4 else values.astype(jnp.float32)
            exact, keys = numbers.from_floats(values), numbers.order_keys(values)
            return Reals(exact, keys, jnp.isnan(values), nothing)
        values = values if values.dtype.itemsize >= 4 else values.astype(jnp.int32)
        # Ranks, since the largest integer is the key of absent rows.
        ascending = jnp.sort(values.ravel())
        keys = jnp.searchsorted(ascending, values) - jnp.sum(ascending < 0) + (values > 0)
        is_rounded = nothing
        if values.dtype.itemsize == 8:
            floats = values.astype(jnp.float64)
            overflows = floats >= float(jnp.iinfo(values.dtype).max)
            differs = overflows | (floats.astype(values.dtype) != values)
            is_rounded = (jnp.abs(floats) >= EXACT_INTEGERS) & differs
        return Reals(numbers.from_integers(values), keys, nothing, is_rounded)


class KeyedFronts(NamedTuple):
    """As _core.batch.Fronts, with keys for points, and the coordinates beside them."""

    points: Array  # (b, n, p) minimised keys; rows that do not count lie at ref
    counts: Array  # (b, n) bool: whether a row is unmasked, feasible and inside ref
    ref: Array  # (b, p) keys above all others
    coordinates: Exact  # (b, n, p), minimised
    ref_coordinates: Exact | None  # (b, p), minimised
    on_cpu: bool

    def only(self, chosen: Array) -> "KeyedFronts":
        points = jnp.where(chosen[:, :, None], self.points, self.ref[:, None, :])
        return self._replace(points=points, counts=self.counts & chosen)


class Arguments:
    """`arrays` are (b, ...) and `flips` (p,) says which objectives are maximised.

    A compiled program cannot raise. Reading an argument notes instead which fronts, or which of
    their candidates, the other backends would refuse.
    """

    def __init__(self, arrays: dict[str, Any], flips: Array, on_cpu: bool) -> None:
        self.arrays, self.flips, self.on_cpu = arrays, flips, on_cpu
        self.count, self.n, self.p = arrays["fronts"].keys.shape
        self.invalid_fronts = jnp.zeros(self.count, bool)
        self.invalid_candidates = jnp.zeros((self.count, 1), bool)

    def refuse(self, is_bad: Array) -> None:
        """Marks each front that has any of the (b, ...) flags set."""
        self.invalid_fronts |= jnp.any(is_bad, axis=tuple(range(1, is_bad.ndim)))

    def refuse_candidates(self, is_bad: Array) -> None:
        """For (b, c, p) flags."""
        self.invalid_candidates |= jnp.any(is_bad, axis=2)

    def minimised(self, name: str) -> Exact:
        return self.arrays[name].exact.negated(self.flips)

    def is_finite(self, name: str) -> Array:
        return (self.arrays[name].exact.exponent < INFINITE) & ~self.arrays[name].is_nan

    def may_count(self, name: str) -> Array:
        """Which (b, m) rows could be inside ref, allowing for their having been rounded."""
        ref = self.minimised("ref").map(lambda x: x[:, None, :])
        return ~jnp.any(is_less(ref, self.minimised(name)), axis=2)

    @cached_property
    def violation(self) -> Array:
        """(b, n) keys, above 0 only for the infeasible rows that the mask leaves in."""
        if "violation" not in self.arrays:
            return jnp.zeros((self.count, self.n), jnp.int32)
        given = self.arrays["violation"]
        self.refuse(given.is_nan & self._mask)
        return jnp.where(self._mask, given.keys, 0)

    @cached_property
    def present(self) -> Array:
        """(b, n): the feasible rows that the mask leaves in."""
        return self._mask & (self.violation <= 0)

    @property
    def _mask(self) -> Array:
        return self.arrays.get("mask", jnp.ones((self.count, self.n), bool))

    @cached_property
    def all_points(self) -> KeyedFronts:
        """The rows that are present count, wherever the reference is."""
        given = self.arrays["fronts"]
        has_nan = jnp.any(given.is_nan, axis=2)
        self.refuse(self.present & (has_nan | jnp.any(given.is_rounded, axis=2)))
        return self._keyed(self.present & ~has_nan, None)

    @cached_property
    def fronts(self) -> KeyedFronts:
        """Only those inside the reference count, if there is one."""
        if "ref" not in self.arrays:
            return self.all_points
        given, ref = self.arrays["fronts"], self.minimised("ref")
        has_nan = jnp.any(given.is_nan, axis=2)
        is_rounded = jnp.any(given.is_rounded, axis=2) & self.may_count("fronts")
        self.refuse(self.present & (has_nan | is_rounded))
        self.refuse(~self.is_finite("ref"))
        is_inside = is_less(self.minimised("fronts"), ref.map(lambda x: x[:, None, :]))
        return self._keyed(self.present & ~has_nan & jnp.all(is_inside, axis=2), ref)

    def _keyed(self, counts: Array, ref: Exact | None) -> KeyedFronts:
        keys = self.arrays["fronts"].keys
        keys = jnp.where(self.flips, -keys, keys)
        top = jnp.full((self.count, self.p), jnp.iinfo(keys.dtype).max, keys.dtype)
        return KeyedFronts(keys, counts, top, self.minimised("fronts"), ref, self.on_cpu).only(
            counts
        )
