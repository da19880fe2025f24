"""Which points no other point dominates: step A, with the points themselves as corners.

Ranks break ties by sweep order, so a point's killer is a dominator or an earlier copy of it.
"""

from ..._core.batch import Fronts
from ..._core.libraries import Array, namespace
from . import portable as port
from .tables import Tables


def nondominated(fronts: Fronts, keep_duplicates: bool) -> Array:
    xp, (count, n, _) = namespace(fronts.points), fronts.points.shape
    tables = Tables(fronts)
    base = port.arange(count * n, tables.source) // n * tables.stride
    corner = [base + port.flat(rank) for rank in tables.rank[:-1]]
    step, levels = port.block_size(base), []
    for start in range(0, count * n, step):
        run = slice(start, min(start + step, count * n))
        levels.append(
            tables.first_dominator(base[run], [slot[run] for slot in corner], 0 * base[run])
        )
    level = xp.reshape(xp.concat(levels), (count, n))
    kept = level >= tables.rank[-1]
    if keep_duplicates:
        # Any point that really dominates comes before all copies in sweep order.
        first = port.along_rows(tables.swept, xp.where(kept, 0, level - 1))
        kept = kept | xp.all(first == tables.swept, axis=2)
    return port.along_rows(kept & tables.counts, port.inverse_permutations(tables.source))


def pareto_ranks(fronts: Fronts) -> Array:
    """Peels off a layer at a time. Rows that do not count get -1."""
    xp = namespace(fronts.points)
    ranks, layer = port.full(fronts.counts.shape, -1, fronts.counts, xp.int64), 0
    while bool(xp.any(fronts.counts)):
        outermost = nondominated(fronts, True)
        ranks, layer = xp.where(outermost, layer, ranks), layer + 1
        fronts = fronts.only(~outermost)
    return ranks
