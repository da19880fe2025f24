"""The lockstep engine as one JAX program: it broadcasts the arguments, and maps over chunks."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._arguments.shapes import Sizes, tail_of
from ..._core.libraries import Array
from ..._lockstep.compiled.arguments import Arguments, Reals
from ..._lockstep.compiled.functions import FUNCTIONS, chunk_shape
from ..._lockstep.compiled.numbers import Scaled
from ..operation import Result

_NOT_REAL = ("mask", "counted", "k")
_MARKS = {float: np.nan, bool: False, int: -1}  # what invalid input gives, by the result's type
_LARGEST_COUNT = 2**31 - 1


class Program(NamedTuple):
    """All that fixes the compiled code."""

    function: str
    results: tuple[Result, ...]
    sizes: Sizes
    choices: tuple[tuple[str, bool | str], ...]  # the options that are flags or names, and known
    on_cpu: bool


class Outcome(NamedTuple):
    results: list[Array]
    is_invalid: Array  # for each front, flat; or one flag for a front that the batch shares
    needs_float64: Array  # whether a result is outside the range of float32


def from_host(name: str, array: np.ndarray) -> Any:
    """A NumPy argument in a form that keeps its 64 bits, even without jax_enable_x64."""
    if name == "k":
        return np.clip(array.astype(np.float64), -1, _LARGEST_COUNT).astype(np.int32)
    return array if name in _NOT_REAL else Reals.from_host(array)


@partial(jax.jit, static_argnums=0)
def run(program: Program, arrays: dict[str, Any], flips: Array, options: dict[str, Any]) -> Outcome:
    """`arrays` are JAX's own or come from `from_host`. `options` are numbers or traced flags."""
    with jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"):
        arrays = {name: _read(name, array) for name, array in arrays.items()}
        sizes, count = program.sizes, math.prod(program.sizes.batch)
        if count * sizes.c > 0 and _shares_one_front(arrays):  # which gets all candidates at once
            arrays = {name: _as_one_front(name, array, sizes) for name, array in arrays.items()}
            sizes = sizes._replace(batch=(), c=count * sizes.c)
        if sizes.n == 0:
            arrays, sizes = _with_an_absent_row(arrays, sizes), sizes._replace(n=1)
        outcome = _in_chunks(program._replace(sizes=sizes), arrays, flips, options)
        results = [
            values[:, : program.sizes.n] if "n" in result.axes else values
            for values, result in zip(outcome.results, program.results, strict=True)
        ]
        shapes = [(*program.sizes.batch, *program.sizes.of(r.axes)) for r in program.results]
        return outcome._replace(results=list(map(jnp.reshape, results, shapes)))


def _read(name: str, array: Any) -> Any:
    """With all axes of its tail."""
    if isinstance(array, Reals):
        # Otherwise XLA would fold constants, which is slow and may change the order of a sum.
        array = lax.optimization_barrier(array)
    elif name not in _NOT_REAL:
        array = Reals.from_jax(array)
    axes = len(tail_of(name))
    return jax.tree.map(lambda x: x.reshape((1,) * (axes - x.ndim) + x.shape), array)


def _batch_of(name: str, array: Any) -> tuple[int, ...]:
    return jax.tree.leaves(array)[0].shape[: -len(tail_of(name))]


def _shares_one_front(arrays: dict[str, Any]) -> bool:
    return all(
        "c" in tail_of(name) or math.prod(_batch_of(name, x)) == 1 for name, x in arrays.items()
    )


def _as_one_front(name: str, array: Any, sizes: Sizes) -> Any:
    if "c" not in tail_of(name):
        return jax.tree.map(lambda x: x.reshape(x.shape[-len(tail_of(name)) :]), array)
    shape = (*sizes.batch, sizes.c, sizes.p)
    return jax.tree.map(lambda x: jnp.broadcast_to(x, shape).reshape(-1, sizes.p), array)


def _with_an_absent_row(arrays: dict[str, Any], sizes: Sizes) -> dict[str, Any]:
    others = {name: array for name, array in arrays.items() if "n" not in tail_of(name)}
    return {**others, "fronts": Reals.from_jax(jnp.zeros((1, sizes.p))), "mask": jnp.zeros(1, bool)}


def _in_chunks(
    program: Program, arrays: dict[str, Any], flips: Array, options: dict[str, Any]
) -> Outcome:
    """With (B, ...) results. A chunk has some fronts, and some of the candidates of each."""
    sizes, count = program.sizes, math.prod(program.sizes.batch)
    most = chunk_shape(program.function, sizes.n, sizes.p, sizes.c, sizes.m, program.on_cpu)
    fronts, candidates = _runs(count, most[0]), _runs(max(sizes.c, 1), max(most[1], 1))

    def chunk(some_fronts: Array, some_candidates: Array) -> tuple[list[Array], Array, Array]:
        own = {
            name: _part(name, array, sizes, some_fronts, some_candidates)
            for name, array in arrays.items()
        }
        return _chunk(program, own, flips, options)

    results, is_invalid, needs_float64 = _map(
        lambda some_fronts: _map(partial(chunk, some_fronts), candidates), fronts
    )

    def joined(values: Array, has_candidates: bool) -> Array:
        values = jnp.moveaxis(values, 1, 2)  # (chunks of fronts, fronts, chunks of candidates, ...)
        values = (
            values.reshape(fronts.size, -1, *values.shape[4:])
            if has_candidates
            else values.reshape(fronts.size, *values.shape[3:])
        )
        return values[:count, : sizes.c] if has_candidates else values[:count]

    results = [joined(x, "c" in r.axes) for x, r in zip(results, program.results, strict=True)]
    return Outcome(results, jnp.any(is_invalid, axis=1).ravel()[:count], jnp.any(needs_float64))


def _runs(total: int, most: int) -> Array:
    """Indices up to `total`, in rows of equal length. The last index fills the last row."""
    runs = -(-total // most)
    return jnp.minimum(jnp.arange(runs * -(-total // runs)), total - 1).reshape(runs, -1)


def _map(function: Callable[[Array], Any], rows: Array) -> Any:
    if len(rows) > 1:
        return lax.map(function, rows)
    return jax.tree.map(lambda x: x[None], function(rows[0]))


def _part(name: str, array: Any, sizes: Sizes, fronts: Array, candidates: Array) -> Any:
    """An argument's (b, *tail) share of a chunk. What the batch shares is never broadcast whole."""
    batch, tail = _batch_of(name, array), sizes.of(tail_of(name))
    owned = math.prod(batch)
    rows = jnp.broadcast_to(jnp.arange(owned).reshape(batch), sizes.batch).ravel()[fronts]

    def part(values: Array) -> Array:
        values = jnp.broadcast_to(values, (*batch, *tail)).reshape(owned, *tail)
        if "c" in tail_of(name) and len(candidates) < sizes.c:
            return values[rows[:, None], candidates]
        if owned == 1 or len(fronts) == owned == math.prod(sizes.batch):
            return jnp.broadcast_to(values, (len(fronts), *tail))
        return values.take(rows, axis=0, mode="clip")

    return jax.tree.map(part, array)


def _chunk(
    program: Program, arrays: dict[str, Any], flips: Array, options: dict[str, Any]
) -> tuple[list[Array], Array, Array]:
    """The results, with invalid input marked; the invalid fronts; whether float32 is too narrow."""
    for name, flag in options.items():
        if flag.dtype == bool:  # a traced flag, for each value of which there is a branch
            others = {key: value for key, value in options.items() if key != name}
            branches = (
                partial(_chunk, program._replace(choices=(*program.choices, (name, value))))
                for value in (True, False)
            )
            return lax.cond(flag, *branches, arrays, flips, others)

    arguments = Arguments(arrays, flips, program.on_cpu)
    for number in options.values():
        arguments.refuse(jnp.full(arguments.count, ~((number >= 0) & jnp.isfinite(number))))
    found = FUNCTIONS[program.function](arguments, **dict(program.choices), **options)
    is_invalid = arguments.invalid_fronts[:, None] | arguments.invalid_candidates
    results, needs_float64 = [], jnp.zeros((), bool)
    for values, result in zip(found, program.results, strict=True):
        if isinstance(values, Scaled):
            needs_float64 |= jnp.any(values.needs_float64())
            values = values.as_float()
        flags = is_invalid if "c" in result.axes else arguments.invalid_fronts
        flags = jnp.expand_dims(flags, range(flags.ndim, values.ndim))
        results.append(jnp.where(flags, _MARKS[result.dtype], values))
    return results, jnp.any(is_invalid, axis=1), needs_float64
