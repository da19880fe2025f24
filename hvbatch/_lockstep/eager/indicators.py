"""IGD, IGD+ and the additive epsilon: how far each target is from the nearest point of a front."""

from ..._core.batch import Batch
from ..._core.libraries import Array, has_any, namespace
from .. import portable as port
from ..kinds import Indicator

_SMALL, _RESCALING = 2.0**-400, 2.0**600


def indicator(batch: Batch, targets: Array, kind: Indicator) -> Array:
    """(B,) from (B, m, p) targets, absent ones NaN."""
    xp, (count, n, p), m = batch.xp, batch.points.shape, targets.shape[1]
    if count * n == 0:
        return port.full((count,), xp.inf, batch.points, xp.float64)
    results = []
    for rows, part in batch.parts(port.chunk_size(targets) // (n * max(m, p))):
        points, own = port.by_objective(part.loaded().points), targets[rows, ...]
        value = _over_targets(points, own, kind, None)
        if kind is not Indicator.EPSILON and has_any(is_odd := (value < _SMALL) | xp.isinf(value)):
            # Squares may have left the range of a double.
            scale = xp.where(value < 1, xp.full_like(value, _RESCALING), 1 / _RESCALING)
            value = xp.where(is_odd, _over_targets(points, own, kind, scale) / scale, value)
        results.append(value)
    return xp.concat(results)


def _over_targets(points: Array, targets: Array, kind: Indicator, scale: Array | None) -> Array:
    """The mean distance, or the greatest epsilon. `points` are (b, p, n), absent ones infinite."""
    xp, (count, _, n), m = namespace(points), points.shape, targets.shape[1]
    step = max(port.chunk_size(points) // (count * n), 1)
    blocks = (targets[:, at : min(at + step, m), :] for at in range(0, m, step))
    nearest = xp.concat([_nearest(points, block, kind, scale) for block in blocks], axis=1)
    is_present = ~xp.isnan(targets[:, :, 0])
    if kind is Indicator.EPSILON:
        return xp.max(xp.where(is_present, nearest, -xp.inf), axis=1)
    total = xp.sum(xp.where(is_present, xp.sqrt(nearest), 0.0), axis=1)
    return total / xp.sum(xp.astype(is_present, xp.float64), axis=1)


def _nearest(points: Array, targets: Array, kind: Indicator, scale: Array | None) -> Array:
    """(b, m): each target's least squared distance, or its least epsilon."""
    xp, pairs = namespace(points), None  # (b, m, n)
    for j in range(points.shape[1]):
        gap = points[:, j : j + 1, :] - targets[:, :, j : j + 1]
        if kind is Indicator.EPSILON:
            pairs = gap if pairs is None else xp.maximum(pairs, gap)
            continue
        if kind is Indicator.IGD_PLUS:
            gap = xp.maximum(gap, xp.zeros_like(gap[:1, :1, :1]))
        if scale is not None:
            gap *= scale[:, None, None]
        gap *= gap
        pairs = gap if pairs is None else pairs + gap
    return xp.min(pairs, axis=2)
