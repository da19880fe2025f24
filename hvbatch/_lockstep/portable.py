"""What the Array API lacks, and each library's quirks. All such workarounds live here."""

from collections.abc import Callable, Sequence
from functools import cache, reduce
from typing import Any, TypeVar

import array_api_compat as compat
import numpy as np

from .._core.libraries import Array, is_on_cpu, namespace, reshaped
from . import tuning

State = TypeVar("State", bound=tuple[Array, ...])


def is_jax(like: Array) -> bool:
    """JAX arrays reach the engine only while it is being traced, so their values are unknown."""
    return not isinstance(like, np.ndarray) and compat.is_jax_array(like)


def index_type(like: Array) -> Any:
    """int64, but int32 in JAX without jax_enable_x64."""
    xp = namespace(like)
    return xp.result_type(int) if is_jax(like) else xp.int64


def word_bits(like: Array) -> int:
    """Masks are signed, because PyTorch has no arithmetic on uint64; the sign bit stays unused."""
    return 8 * index_type(like).itemsize - 1 if is_jax(like) else 63


def while_loop(
    goes_on: Callable[[State], Array], body: Callable[[State], State], state: State
) -> State:
    if is_jax(state[0]):
        import jax

        return jax.lax.while_loop(goes_on, body, state)
    while bool(goes_on(state)):
        state = body(state)
    return state


@cache
def keep_freed_memory() -> None:
    """Otherwise glibc returns each temporary's pages to the system, and faults take half the time.

    Once a block has been freed, it keeps smaller ones for reuse.
    """
    np.empty(30 << 20, np.uint8)


def chunk_size(like: Array) -> int:
    return tuning.CPU_CHUNK if is_on_cpu(like) else tuning.GPU_CHUNK


def block_size(like: Array) -> int:
    return tuning.CPU_BLOCK if is_on_cpu(like) else tuning.GPU_BLOCK


def device(like: Array) -> Any:
    return compat.device(like)


def unstack(array: Array) -> tuple[Array, ...]:
    if isinstance(array, np.ndarray):  # several times quicker than np.unstack
        return tuple(array)
    return array.unbind() if compat.is_torch_array(array) else namespace(array).unstack(array)


def at_most(values: Array, limit: int) -> Array:
    if compat.is_torch_array(values):
        return values.clamp(max=limit)
    return namespace(values).where(values > limit, limit, values)


def arange(count: int, like: Array) -> Array:
    if isinstance(like, np.ndarray):
        return np.arange(count, dtype=np.int64)
    return namespace(like).arange(count, dtype=index_type(like), device=compat.device(like))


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
    if is_jax(table):
        return table.take(index, axis=0, mode="clip")
    return namespace(table).take(table, index, axis=0)


def combined_rows(combine: str, tables: Array, indices: Sequence[Array]) -> Array:
    """The "maximum" or "bitwise_and" of tables[j][indices[j]], over the first few tables."""
    if isinstance(tables, np.ndarray):  # in place, which keeps the rows in the cache
        rows = map(rows_at, tables, indices)
        return reduce(lambda total, more: getattr(np, combine)(total, more, out=total), rows)
    xp = namespace(tables)
    if not is_jax(tables):
        return reduce(getattr(xp, combine), map(rows_at, unstack(tables), indices))
    # One gather instead of one for each table, since XLA compiles each as a kernel of its own.
    starts = arange(len(indices), tables)[:, None] * tables.shape[1]
    rows = rows_at(tables.reshape(-1, tables.shape[2]), xp.stack(indices) + starts)
    return reduce(getattr(xp, combine), rows)


def along_rows(table: Array, index: Array) -> Array:
    """table[b, index[b, i], ...] for a (b, n, ...) table."""
    if compat.is_torch_array(table) and table.ndim == 2:
        return table.gather(1, index)
    xp, (count, n, *tail) = namespace(table), table.shape
    slots = flat(index + arange(count, index)[:, None] * n)
    picked = rows_at(xp.reshape(table, (count * n, *tail)), slots)
    return xp.reshape(picked, (*index.shape, *tail))


def along_last(table: Array, index: Array) -> Array:
    """table[..., index[..., i]], where the index broadcasts over the table's first axes."""
    xp = namespace(table)
    if isinstance(table, np.ndarray) or is_jax(table):  # whose take_along_axis is slower
        starts = xp.arange(0, table.size, table.shape[-1]).reshape(*table.shape[:-1], 1)
        return table.take(index + starts, mode="clip")
    if index.ndim < table.ndim:
        index = xp.broadcast_to(index, (*table.shape[:-1], index.shape[-1]))
    if compat.is_torch_array(table):
        return table.gather(-1, index)
    return xp.take_along_axis(table, index, axis=-1)


def inverse_permutations(order: Array) -> Array:
    """Along the last axis."""
    xp, n = namespace(order), order.shape[-1]
    if not isinstance(order, np.ndarray) and not is_jax(order):
        return xp.argsort(order, axis=-1)
    rows = order.reshape(-1, n)
    if is_jax(order):
        places = (rows + arange(len(rows), rows)[:, None] * n).ravel()
        inverse = xp.zeros_like(places).at[places]
        return inverse.set(arange(order.size, rows) % n, mode="promise_in_bounds").reshape(
            order.shape
        )
    inverse = np.empty_like(rows)
    np.put_along_axis(inverse, rows, np.arange(n), axis=1)
    return inverse.reshape(order.shape)


def ranks_of(order: Array) -> Array:
    """The inverse permutations, counted from 1."""
    if compat.is_torch_array(order):
        ranks = namespace(order).arange(1, order.shape[-1] + 1, device=order.device)
        return order.scatter(-1, order, ranks.expand_as(order))
    return inverse_permutations(order) + 1


def unsorted(table: Array, order: Array) -> Array:
    """Undoes `along_rows(table, order)`."""
    if compat.is_torch_array(table) and table.ndim == 2:
        return table.scatter(1, order, table)
    return along_rows(table, inverse_permutations(order))


def stable_argsort(values: Array) -> Array:
    """Along the last axis."""
    if isinstance(values, np.ndarray) and values.ndim == 2:
        # NumPy's vectorised sort is several times quicker, but only right where nothing ties.
        ordered = np.sort(values, axis=1)
        if not (ordered[:, 1:] == ordered[:, :-1]).any():
            return np.argsort(values, axis=1)
    return namespace(values).argsort(values, axis=-1, stable=True)


def argsort_all_but_last(tables: Array) -> Array:
    """The stable order of each row of (p, b, n) tables, of which the last is sorted already."""
    if not isinstance(tables, np.ndarray):  # one operation is cheaper than slicing and joining
        return stable_argsort(tables)
    orders = np.empty(tables.shape, np.int64)
    for order, table in zip(orders[:-1], tables, strict=False):
        order[...] = stable_argsort(table)
    orders[-1] = np.arange(tables.shape[2])
    return orders


def lexicographic_order(points: Array) -> Array:
    """The (b, n) rows of (b, n, p) points by the last objective, then the one before, and so on."""
    xp = namespace(points)
    if is_jax(points):
        return xp.lexsort(xp.moveaxis(points, 2, 0), axis=-1)
    first, *others = xp.unstack(points, axis=2)
    order = stable_argsort(first)
    for column in others:
        order = along_rows(order, stable_argsort(along_rows(column, order)))
    return order


def compact(flags: Array) -> tuple[Array, int]:
    """The positions of the true flags, and their number."""
    positions = namespace(flags).nonzero(flags)[0]
    return positions, positions.shape[0]


def count_true(flags: Array) -> Array:
    """Along the last axis."""
    xp = namespace(flags)
    return xp.sum(xp.astype(flags, index_type(flags)), axis=-1)


def running_count(flags: Array) -> Array:
    xp = namespace(flags)
    return xp.cumulative_sum(xp.astype(flags, index_type(flags)), axis=-1)


def first_true(flags: Array) -> Array:
    """Along the last axis; 0 if there is none."""
    if isinstance(flags, np.ndarray):
        return flags.argmax(axis=-1)
    xp = namespace(flags)
    return xp.argmax(xp.astype(flags, xp.int8), axis=-1)


def lowest_bit(words: Array) -> Array:
    """The position of the lowest set bit, or `word_bits`, as int16."""
    if isinstance(words, np.ndarray):
        below = ~words
        below &= words - 1
        below &= 2**63 - 1
        return np.bitwise_count(below).astype(np.int16)
    xp = namespace(words)
    if is_jax(words):
        below = ~words & (words - 1) & (2 ** word_bits(words) - 1)
        return xp.astype(xp.bitwise_count(below), xp.int16)
    power = xp.where(words == 0, 2.0**63, xp.astype(words & -words, xp.float64))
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
    if combine == "minimum" and compat.is_torch_array(values):
        return values.cummin(-1).values
    if combine == "minimum" and is_jax(values):
        import jax

        return jax.lax.cummin(values, axis=values.ndim - 1)
    xp, reach, n = namespace(values), 1, values.shape[-1]
    while reach < n:
        merged = getattr(xp, combine)(values[..., reach:], values[..., : n - reach])
        values, reach = xp.concat([values[..., :reach], merged], axis=-1), 2 * reach
    return values


def cumulative_gains(gains: Array) -> Array:
    """Running sums of terms that are not negative. They never decrease, whatever the rounding."""
    return -running("minimum", -running("add", gains))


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
    if compat.is_torch_array(values):  # unlike index_add, in a fixed order on a GPU too
        return values.new_zeros(size).index_put_((index,), values, accumulate=True)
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
    count = full(limits.shape, 0, limits, index_type(limits))
    for bit in reversed(range(n.bit_length())):
        more = count + (1 << bit)
        entry = along_rows(ascending, xp.where(more <= n, more - 1, 0))
        count = xp.where((more <= n) & (entry <= limits), more, count)
    return count
