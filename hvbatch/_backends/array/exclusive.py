"""What a query dominates and no point does: the walk, pruned to the bounds above the query.

Every term is non-negative, so a tiny result is as accurate as a large one.
"""

import enum

from ..._batch import Fronts
from ..._libraries import Array, namespace
from .. import tuning
from . import portable as port
from .arithmetic import Totals, box_volumes, is_extreme
from .tables import Tables
from .walk import Queries, walk


class Against(enum.IntEnum):
    """Which rows count for a query that has a row of its own. Numbered as in kernels/cuda."""

    ALL = 0
    OTHERS = 1
    EARLIER = 2


def exclusive(fronts: Fronts, queries: Array, rows: Array, against: Against) -> Array:
    """(b, c) volumes for (b, c, p) queries, each inside ref or at it, with their (b, c) rows."""
    xp, (count, c, _) = namespace(queries), queries.shape
    tables = Tables(fronts)
    step = max(max(tuning.QUERIES_PER_WALK, port.block_size(queries) // 4) // count, 1)
    runs = [slice(start, min(start + step, c)) for start in range(0, c, step)]
    return xp.concat(
        [_walk_above(tables, queries[:, run, :], rows[:, run], against) for run in runs], axis=1
    )


def _walk_above(tables: Tables, queries: Array, rows: Array, against: Against) -> Array:
    xp, (count, c, p) = tables.xp, queries.shape
    extreme = is_extreme(queries, tables.ref)
    front = port.arange(count * c, rows) // c
    floor = [port.count_up_to(tables.ascending[j], queries[:, :, j]) for j in range(p)]
    floor += [floor[-1]] * (tables.lanes - p)
    floors = xp.astype(xp.reshape(xp.stack(floor, axis=2), (count * c, -1)), tables.rank_type)
    own_slot = front * tables.stride + port.flat(rows) + 1

    def allowed(query: Array, segment: Array | None) -> Array:
        slot = port.rows_at(own_slot, query)
        earlier = tables.row_masks.under(slot, segment)
        if against is Against.EARLIER:
            return earlier
        return ~(earlier ^ tables.row_masks.under(slot + 1, segment))

    columns = [port.flat(queries[:, :, j]) for j in range(p)]
    totals = Totals(port.full((count * c,), 0, queries))
    for boxes in walk(tables, Queries(front, floors, None if against is Against.ALL else allowed)):
        owner, (lower, upper) = boxes.bounds.owner, boxes.corners(tables)
        lower = [
            xp.maximum(low, port.rows_at(q, owner)) for low, q in zip(lower, columns, strict=True)
        ]
        volumes = boxes.without_padding(box_volumes(lower, upper, extreme))
        totals = totals.plus(port.segment_sums(volumes, owner, count * c))
    return xp.reshape(totals.value(), (count, c))
