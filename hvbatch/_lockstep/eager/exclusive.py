"""What a query dominates and no point does: the walk, pruned to the bounds above the query.

Every term is non-negative, so a tiny result is as accurate as a large one.
"""

from collections.abc import Iterator

from ..._core.batch import Fronts
from ..._core.libraries import Array, namespace
from .. import portable as port
from .. import tuning
from ..growing_pool import walk
from ..round import Queries
from ..tables import Tables
from .arithmetic import Totals, box_volumes, is_extreme
from .boxes import corners_of


def exclusive(fronts: Fronts, queries: Array, *, faces: bool = False) -> Array:
    """(b, c) volumes for (b, c, p) queries, each inside ref or at it.

    With `faces`, the (b, c, p) areas that those regions have in their queries' own planes.
    """
    xp, (count, c, _) = namespace(queries), queries.shape
    tables = Tables(fronts)
    step = max(max(tuning.QUERIES_PER_WALK, port.block_size(queries) // 4) // count, 1)
    runs = [slice(start, min(start + step, c)) for start in range(0, c, step)]
    parts = [_walk_above(tables, queries[:, run, :], faces) for run in runs]
    return xp.concat(parts, axis=1)


def _walk_above(tables: Tables, queries: Array, faces: bool) -> Array:
    xp, (count, c, p) = tables.xp, queries.shape
    extreme = is_extreme(queries, tables.ref)
    front = port.arange(count * c, queries) // c
    floor = [port.count_up_to(tables.ascending[j, ...], queries[:, :, j]) for j in range(p)]
    floor += [floor[-1]] * (tables.lanes - p)
    floors = xp.astype(xp.reshape(xp.stack(floor, axis=2), (count * c, -1)), tables.rank_type)
    scope = Queries(front, floors, None, nearest_first=True)
    columns = [port.flat(queries[:, :, j]) for j in range(p)]
    totals = [Totals(port.full((count * c,), 0, queries))] * (p if faces else 1)
    for boxes in walk(tables, scope):
        owner, (lower, upper) = boxes.owner, corners_of(boxes, tables)
        floor = [port.rows_at(column, owner) for column in columns]
        lower = list(map(xp.maximum, lower, floor))
        terms = (
            _faces(lower, upper, floor, extreme) if faces else [box_volumes(lower, upper, extreme)]
        )
        totals = [
            total.plus(port.segment_sums(term, owner, count * c))
            for total, term in zip(totals, terms, strict=True)
        ]
    values = xp.stack([total.value() for total in totals], axis=1)
    return xp.reshape(values, (count, c, p) if faces else (count, c))


def _faces(
    lower: list[Array], upper: list[Array], floor: list[Array], extreme: bool
) -> Iterator[Array]:
    xp = namespace(floor[0])
    for j, plane in enumerate(floor):
        touches = xp.astype((lower[j] == plane) & (plane < upper[j]), xp.float64)
        yield box_volumes(
            [*lower[:j], xp.zeros_like(plane), *lower[j + 1 :]],
            [*upper[:j], touches, *upper[j + 1 :]],
            extreme,
        )
