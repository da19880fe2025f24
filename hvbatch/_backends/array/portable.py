"""What the Array API lacks, and each library's quirks. All such workarounds live here."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

import array_api_compat as compat
import numpy as np

from ..._core.libraries import Array, Namespace, cuda_index, namespace, reshaped
from .. import tuning

# Masks are signed, because PyTorch has no arithmetic on uint64; the sign bit stays unused.
WORD_BITS = 63


def wide_types(xp: Namespace) -> AbstractContextManager[object]:
    """A context in which the library has float64 and int64."""
    if xp is not np and compat.is_jax_namespace(xp):
        import jax.experimental

        return (jax if hasattr(jax, "enable_x64") else jax.experimental).enable_x64(True)
    return nullcontext()


@cache
def keep_freed_memory() -> None:
    """Otherwise glibc returns each temporary's pages to the system, and faults take half the time.

    Once a block has been freed, it keeps smaller ones for reuse.
    """
    np.empty(30 << 20, np.uint8)


def chunk_size(like: Array) -> int:
    return tuning.CPU_CHUNK if cuda_index(like) is None else tuning.GPU_CHUNK


def compiles_each_shape(like: Array) -> bool:
    """JAX compiles every operation again for each new shape."""
    return not isinstance(like, np.ndarray) and compat.is_jax_array(like)


def block_size(like: Array) -> int:
    is_cheap_to_cut = cuda_index(like) is None and not compiles_each_shape(like)
    return tuning.CPU_BLOCK if is_cheap_to_cut else tuning.GPU_BLOCK


def arange(count: int, like: Array) -> Array:
    if isinstance(like, np.ndarray):
        return np.arange(count, dtype=np.int64)
    xp = namespace(like)
    return xp.arange(count, dtype=xp.int64, device=compat.device(like))


def full(shape: tuple[int, ...], value: float, like: Array, dtype: Any = None) -> Array:
    dtype = like.dtype if dtype is None else dtype
    return namespace(like).full(shape, value, dtype=dtype, device=compat.device(like))


def constant(values: np.ndarray, like: Array) -> Array:
    return namespace(like).asarray(values, device=compat.device(like))


def flat(array: Array) -> Array:
    return reshaped(array, (-1,))


def by_objective(points: Array) -> Array:
    """(B, n, p) as (B, p, n). NumPy reduces slowly unless the long axis is last in memory too."""
    turned = namespace(points).permute_dims(points, (0, 2, 1))
    return np.ascontiguousarray(turned) if isinstance(turned, np.ndarray) else turned


def rows_at(table: Array, index: Array) -> Array:
    """table[index] for a flat index that is known to be in range."""
    if isinstance(table, np.ndarray):
        return table.take(index, axis=0, mode="clip")
    if compat.is_torch_array(table):
        return table.index_select(0, index)
    return namespace(table).take(table, index, axis=0)


def along_rows(table: Array, index: Array) -> Array:
    """table[b, index[b, i], ...] for a (b, n, ...) table."""
    xp, (count, n, *tail) = namespace(table), table.shape
    slots = flat(index + arange(count, index)[:, None] * n)
    picked = rows_at(xp.reshape(table, (count * n, *tail)), slots)
    return xp.reshape(picked, (*index.shape, *tail))


def inverse_permutations(order: Array) -> Array:
    if not isinstance(order, np.ndarray):
        return namespace(order).argsort(order, axis=1)
    inverse = np.empty_like(order)
    np.put_along_axis(inverse, order, np.arange(order.shape[1]), axis=1)
    return inverse


def stable_argsort(values: Array) -> Array:
    """Along the last axis."""
    if isinstance(values, np.ndarray) and values.ndim == 2:
        # NumPy's vectorised sort is several times quicker, but only right where nothing ties.
        ordered = np.sort(values, axis=1)
        if not (ordered[:, 1:] == ordered[:, :-1]).any():
            return np.argsort(values, axis=1)
    return namespace(values).argsort(values, axis=-1, stable=True)


def compact(flags: Array) -> tuple[Array, int]:
    """The positions of the true flags, and their number.

    For JAX the last position of `flags` follows them as padding, up to one of a few fixed sizes.
    """
    xp = namespace(flags)
    if not compiles_each_shape(flags):
        positions = xp.nonzero(flags)[0]
        return positions, positions.shape[0]
    count, size = int(xp.sum(flags)), 1024
    while size < count:
        size *= 4
    return xp.nonzero(flags, size=size, fill_value=flags.shape[0] - 1)[0], count


def first_true(flags: Array) -> Array:
    """Along the last axis; 0 if there is none."""
    if isinstance(flags, np.ndarray):
        return flags.argmax(axis=-1)
    xp = namespace(flags)
    return xp.argmax(xp.astype(flags, xp.int8), axis=-1)


def lowest_bit(words: Array) -> Array:
    """The position of the lowest set bit, or WORD_BITS, as int16."""
    if isinstance(words, np.ndarray):
        below = ~words
        below &= words - 1
        below &= 2**WORD_BITS - 1
        return np.bitwise_count(below).astype(np.int16)
    xp = namespace(words)
    power = xp.where(words == 0, 2.0**WORD_BITS, xp.astype(words & -words, xp.float64))
    return xp.astype(xp.round(xp.log2(power)), xp.int16)


def positive_part(values: Array) -> Array:
    """NaN becomes 0 too."""
    if isinstance(values, np.ndarray):
        return np.fmax(values, 0.0)
    return namespace(values).where(values > 0, values, 0.0)


def running(combine: str, values: Array) -> Array:
    """Prefixes along the last axis under "minimum" or "add", by doubling: sums stay pairwise."""
    if combine == "minimum" and isinstance(values, np.ndarray):
        return np.minimum.accumulate(values, axis=-1)
    xp, reach, n = namespace(values), 1, values.shape[-1]
    while reach < n:
        merged = getattr(xp, combine)(values[..., reach:], values[..., : n - reach])
        values, reach = xp.concat([values[..., :reach], merged], axis=-1), 2 * reach
    return values


def segment_sums(values: Array, owner: Array, owners: int) -> Array:
    """Sums by ascending owner. Each is pairwise, and no bit of it depends on its neighbours."""
    xp = namespace(values)
    edges = xp.searchsorted(owner, arange(owners + 1, owner))
    starts, ends = edges[:-1], edges[1:]
    if isinstance(values, np.ndarray):
        sums = np.zeros(owners)
        sums[ends > starts] = np.add.reduceat(values, starts[ends > starts])
        return sums
    position = arange(values.shape[0], owner)
    offset, reach, longest = position - rows_at(starts, owner), 1, int(xp.max(ends - starts))
    while reach < longest:
        earlier = rows_at(values, xp.where(offset >= reach, position - reach, position))
        values, reach = xp.where(offset >= reach, values + earlier, values), 2 * reach
    return xp.where(ends > starts, rows_at(values, xp.where(ends > starts, ends - 1, 0)), 0.0)


def scatter_add(values: Array, index: Array, size: int) -> Array:
    if isinstance(values, np.ndarray):
        return np.bincount(index, values, size)
    order = stable_argsort(index)
    return segment_sums(rows_at(values, order), rows_at(index, order), size)


def scatter_min(start: Array, index: Array, values: Array) -> Array:
    """Per entry of `start`, the least of it and of the values whose index names it. All int64."""
    if isinstance(start, np.ndarray):
        least = start.copy()
        np.minimum.at(least, index, values)
        return least
    if compat.is_torch_array(start):
        return start.scatter_reduce(0, index, values, "amin")
    xp, entry = namespace(start), arange(start.shape[0], start) << 32
    keys = xp.sort(xp.concat([entry + start, (index << 32) + values]))
    return rows_at(keys, xp.searchsorted(keys, entry)) - entry


def count_up_to(ascending: Array, limits: Array) -> Array:
    """For (b, n) rows, how many entries are at most each of (b, c) limits."""
    xp, n = namespace(limits), ascending.shape[1]
    count = full(limits.shape, 0, limits, xp.int64)
    for bit in reversed(range(n.bit_length())):
        more = count + (1 << bit)
        entry = along_rows(ascending, xp.where(more <= n, more - 1, 0))
        count = xp.where((more <= n) & (entry <= limits), more, count)
    return count
