"""Which points no other point dominates: step A, with the points themselves as corners.

Ranks break ties by sweep order, so the first point under another either dominates it or is an
earlier copy of it.
"""

from .._core.libraries import Array, namespace
from . import loop_free, pairs
from . import portable as port
from .forms import Form, Task, choose_form
from .tables import AnyFronts, Tables


def nondominated(fronts: AnyFronts, keep_duplicates: bool) -> Array:
    form = choose_form(Task.DOMINANCE, fronts.points, fronts.on_cpu)
    if form is Form.ALL_PAIRS:
        return pairs.outermost(pairs.dominates(fronts.points, keep_duplicates), fronts.counts)
    tables = Tables(fronts, form)
    return tables.by_row(_outermost(tables, None, keep_duplicates))


def pareto_ranks(fronts: AnyFronts) -> Array:
    """Peels off a layer at a time. Rows that do not count get -1."""
    xp, form = namespace(fronts.points), choose_form(Task.DOMINANCE, fronts.points, fronts.on_cpu)
    if form is Form.ALL_PAIRS:
        tables, left, dominates = None, fronts.counts, pairs.dominates(fronts.points, True)
    else:
        tables = Tables(fronts, form)
        left = tables.counts
        if form is not Form.LOOP_FREE:
            tables.build_masks()

    def peel(state: tuple[Array, Array]) -> tuple[Array, Array]:
        ranks, left = state
        layer = _outermost(tables, left, True) if tables else pairs.outermost(dominates, left)
        return ranks + xp.astype(left, ranks.dtype), left & ~layer

    start = port.full(left.shape, -1, left, port.index_type(left))
    ranks, _ = port.while_loop(lambda state: xp.any(state[1]), peel, (start, left))
    return tables.by_row(ranks) if tables else ranks


def _outermost(tables: Tables, members: Array | None, keep_duplicates: bool) -> Array:
    """By sweep position, the members that no member dominates. None stands for all that count."""
    xp, counts = tables.xp, tables.counts if members is None else members
    if tables.form is Form.LOOP_FREE:
        level = loop_free.dominators(tables, counts)
    elif members is None:
        level = xp.reshape(_first_dominators(tables, None), counts.shape)
    elif port.is_jax(members):
        level = xp.reshape(_first_dominators(tables.only(members), None), counts.shape)
    else:  # only members search; another point gets some member's level, which is ignored
        flags = port.flat(members)
        found = _first_dominators(tables.only(members), port.compact(flags)[0])
        place = xp.where(flags, port.running_count(flags) - 1, 0)
        level = xp.reshape(port.rows_at(found, place), counts.shape)
    kept = level >= tables.rank[-1]
    if keep_duplicates:
        # Any point that really dominates comes before all copies in sweep order.
        first = port.along_last(tables.columns, xp.where(kept, 0, level - 1))
        kept = kept | xp.all(first == tables.columns, axis=0)
    return kept & counts


def _first_dominators(tables: Tables, points: Array | None) -> Array:
    """Of the points at some flat indices, front * n + sweep position. None stands for all."""
    xp, ranks = tables.xp, [port.flat(rank) for rank in tables.rank[:-1]]
    if points is None:
        points = port.arange(tables.count * tables.n, tables.source)
    else:
        ranks = [port.rows_at(rank, points) for rank in ranks]
    base, total = points // tables.n * tables.stride, points.shape[0]
    corner = [base + rank for rank in ranks]
    block, levels = total if port.is_jax(base) else port.block_size(base), []
    for start in range(0, total, block):
        run = slice(start, min(start + block, total))
        levels.append(
            tables.first_dominator(base[run], [slot[run] for slot in corner], 0 * base[run])
        )
    return xp.astype(xp.concat(levels), base.dtype)
