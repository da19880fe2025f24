"""HBDA-I for a batch of archives in lockstep: one pool of bounds in all p dimensions.

In a tie the newer point counts as the better one. Points that it weakly dominates then drop out of
all bounds, instead of lingering in empty ones.
"""

from ..._core.batch import Batch
from ..._core.libraries import Array, namespace
from .. import portable as port
from .arithmetic import Totals, box_volumes, is_extreme


class Archives:
    def __init__(self, count: int) -> None:
        self._count = count
        self._owner: Array = None  # (k,), ascending
        self._corner: Array = None  # (k, p)
        self._defining: Array = None  # (k, p, p): a point per axis, its own coordinate at -inf

    def __call__(self, batch: Batch) -> Array:
        fronts, xp = batch.loaded(), batch.xp
        _, n, p = fronts.points.shape
        if self._owner is None:
            self._owner, self._corner = port.arange(self._count, fronts.ref), fronts.ref
            self._defining = port.full((self._count, p, p), -xp.inf, fronts.ref)
        gains = Totals(port.full((self._count,), 0, fronts.ref))
        if n and self._count:
            extreme = is_extreme(fronts.points, fronts.ref)
            for i in range(n):
                gains = gains.plus(self._add(fronts.points[:, i, :], extreme))
        return gains.value()

    def _add(self, points: Array, extreme: bool) -> Array:
        xp, p = namespace(points), points.shape[1]
        z = port.rows_at(points, self._owner)
        strict = xp.astype(xp.all(z < self._corner, axis=1), xp.float64)
        improves = port.segment_sums(strict, self._owner, self._count) > 0
        if not bool(xp.any(improves)):
            return xp.zeros_like(points[:, 0])
        is_hit = xp.all(z <= self._corner, axis=1) & port.rows_at(improves, self._owner)  # step A
        hit, spared = xp.nonzero(is_hit)[0], xp.nonzero(~is_hit)[0]
        state = (self._owner, self._corner, self._defining)
        owner, corner, defining, z = (port.rows_at(array, hit) for array in (*state, z))

        lower = [
            xp.max(xp.concat([z[:, j : j + 1], defining[:, :j, j]], axis=1), axis=1)
            for j in range(p)
        ]
        volumes = box_volumes(lower, [corner[:, j] for j in range(p)], extreme)

        parent, axis = xp.nonzero(z > xp.max(defining, axis=1))
        is_new, z = axis[:, None] == port.arange(p, axis), port.rows_at(z, parent)
        children = (
            port.rows_at(owner, parent),
            xp.where(is_new, z, port.rows_at(corner, parent)),
            xp.where(
                is_new[:, :, None],
                xp.where(is_new, -xp.inf, z)[:, None, :],
                port.rows_at(defining, parent),
            ),
        )
        merged = [
            xp.concat([port.rows_at(old, spared), new], axis=0)
            for old, new in zip(state, children, strict=True)
        ]
        order = port.stable_argsort(merged[0])
        self._owner, self._corner, self._defining = (port.rows_at(array, order) for array in merged)
        return port.segment_sums(volumes, owner, self._count)
