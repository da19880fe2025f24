"""The inner loop of the estimator; _backends/rays.py explains the method."""

from ..._core.libraries import Array, namespace
from ..._core.progress import Report
from ..._lockstep import portable as port
from ..base import Rays


def mean_shares(rays: Rays, report: Report | None) -> Array:
    xp, (count, n, p) = namespace(rays.sides), rays.sides.shape
    replicates, total = rays.shifts.shape[1], rays.per_replicate
    step = max(port.chunk_size(rays.sides) // (count * replicates * n), 1)
    sums = port.full((count, replicates), 0, rays.sides)
    for start in range(0, total, step):
        t = xp.astype(port.arange(min(step, total - start), sums) + start, xp.float64)
        pick = xp.clip((t + rays.shifts[:, :, p:]) / total, max=1 - 2.0**-53)
        box = port.count_up_to(rays.cumulative[:, :-1], xp.reshape(pick, (count, -1)))
        turns = rays.shifts[:, :, None, :p] + t[:, None] * rays.steps
        fraction = xp.reshape(1 - xp.abs(2 * (turns - xp.floor(turns)) - 1), (count, -1, p))
        inverse = 1 / xp.clip(port.along_rows(rays.sides, box) * fraction, min=1e-300)

        reach = inverse[:, :, :1] * rays.sides[:, None, :, 0]
        for j in range(1, p):
            reach = xp.minimum(reach, inverse[:, :, j : j + 1] * rays.sides[:, None, :, j])
        covered = xp.sum((reach / xp.max(reach, axis=2, keepdims=True)) ** float(p), axis=2)
        shares = xp.where(covered > 0, 1 / covered, 0.0)
        sums = sums + xp.sum(xp.reshape(shares, (count, replicates, -1)), axis=2)
        if report:
            report(count * start / total)
    return sums / total
