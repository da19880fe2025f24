"""An unbiased estimate of the hypervolume, for fronts beyond the reach of exact methods.

Seen from the reference, each point is a box. Draw a box in proportion to its volume and a point in
it, and follow the ray through that point: box i reaches s_i along it and holds a volume in
proportion to s_i^p there, while the union holds max(s)^p. The mean of max(s)^p / sum(s^p), times
the boxes' summed volume, is therefore the hypervolume. The ratio lies between 1/n and 1, so there
are no heavy tails at any p. This is Karp and Luby's estimator with the distance along the ray
integrated exactly.

Samples are quasi-random, in independently shifted replicates whose spread gives the error. What is
so small that all samples may miss it leaves no spread, so that volume is added to the error.
"""

import math
from dataclasses import replace
from itertools import count as count_from
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from .._arguments.seeds import Draws
from .._arguments.shapes import MAX_OBJECTIVES, Sizes
from .._backends.array import portable as port
from .._backends.base import Backend, Rays
from .._core.batch import Batch
from .._core.libraries import Array, namespace
from .._routes.call import Call
from .._routes.dispatch import run
from .._routes.operation import Count, Operation, Result, Seed
from .docstrings import documented

_REPLICATES = 32
_LARGEST = 16  # the boxes whose overlaps stand for those of all


class Estimate(NamedTuple):
    value: Array
    standard_error: Array


def _estimates(call: Call, samples: int, seed: Any) -> tuple[Array, Array]:
    batch, xp, (count, n, p) = call.batch, call.batch.xp, call.batch.points.shape
    draws = Draws(seed, _draws(call.sizes, {"samples": samples}), is_shared=bool(batch.origin))
    if count == 0 or n == 0:
        zeros = port.full((count,), 0, batch.points, xp.float64)
        return zeros, xp.zeros_like(zeros)
    parts = []
    for rows, part in batch.parts(port.chunk_size(batch.points) // ((n + _REPLICATES) * p)):
        shifts = draws.at(batch.origin.places[rows] if batch.origin else np.r_[rows])
        parts.append(_estimate(call.backend, part, samples, shifts.reshape(len(shifts), -1, p + 1)))
    both = xp.concat(parts, axis=1)
    return both[0, :], both[1, :]


def _draws(sizes: Sizes, options: dict[str, Any]) -> int:
    return min(_REPLICATES, options["samples"]) * (sizes.p + 1)


ESTIMATE_HYPERVOLUME = Operation(
    "estimate_hypervolume",
    _estimates,
    (Result(), Result()),
    Estimate,
    options={"samples": Count(least=2), "seed": Seed(_draws)},
    exact=False,
)


@documented
def estimate_hypervolume(
    fronts: Any,
    ref: Any,
    *,
    samples: int = 65_536,
    seed: Any = None,
    maximize: Any = False,
    mask: Any = None,
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
) -> Estimate:
    """An unbiased estimate and its standard error, each ``(...)``, for any number of objectives.

    Parameters
    ----------
    samples
        How many rays to draw for each front.
    seed
        Anything that ``numpy.random.default_rng`` takes, or a JAX key. A seed gives the same
        samples on every backend, and each front gets samples of its own.

    Cost
    ----
    O(samples n p) per front.

    Source
    ------
    Karp and Luby's estimator of a union, integrated exactly along each ray.

    >>> value, error = estimate_hypervolume([[1, 3], [3, 1]], ref=[4, 4], seed=0)
    >>> bool(abs(value - 5) < 5 * error < 0.01)
    True
    """
    shared = (maximize, mask, backend, workers, progress)
    return run(ESTIMATE_HYPERVOLUME, fronts, ref, shared, samples=samples, seed=seed)


def _estimate(backend: Backend, batch: Batch, samples: int, shifts: np.ndarray) -> Array:
    """`shifts` is (b, replicates, p + 1), uniform."""
    xp, p = batch.xp, batch.points.shape[2]
    if p <= MAX_OBJECTIVES:
        batch = replace(batch, mask=backend.nondominated(batch, False))
    fronts = batch.loaded()
    halves = fronts.ref[:, None, :] / 2 - fronts.points / 2
    is_infinite = xp.any(xp.isinf(halves), axis=(1, 2))
    halves = xp.where(is_infinite[:, None, None], 0.0, halves)

    # Volumes in 100 objectives leave the range of float64 easily; their logarithms do not.
    longest = xp.max(halves, axis=1, keepdims=True)
    sides = xp.where(halves > 0, halves / longest, 0.0)
    log_volumes = xp.sum(xp.log(sides), axis=2)
    largest = xp.max(log_volumes, axis=1, keepdims=True)
    volumes = xp.where(xp.isfinite(largest), xp.exp(log_volumes - largest), 0.0)
    summed = xp.cumulative_sum(volumes, axis=1)
    cumulative = xp.where(summed > 0, summed / summed[:, -1:], 0.0)
    log_total = (
        largest[:, 0]
        + xp.log(summed[:, -1])
        + xp.sum(xp.log(longest[:, 0, :]) + math.log(2), axis=1)
    )

    replicates, steps = shifts.shape[1], _irrational_steps(p)
    rays = Rays(
        sides, cumulative, backend.adopt(shifts), backend.adopt(steps), -(-samples // replicates)
    )
    shares = backend.mean_shares(rays, batch.workers)
    spread = xp.std(shares, axis=1, correction=1) / math.sqrt(replicates)
    mean = xp.mean(shares, axis=1)
    unseen = _unseen_share(sides, volumes, 1 - mean, samples)
    rounding = xp.where(mean > 0, mean * (xp.abs(log_total) + 2) * 2.0**-52, 0.0)
    value, error = (
        xp.exp(log_total + xp.log(share))
        for share in (mean, xp.sqrt(spread**2 + unseen**2 + rounding**2))
    )
    return xp.stack([xp.where(is_infinite, xp.inf, value), error])


def _unseen_share(sides: Array, volumes: Array, deficit: Array, samples: int) -> Array:
    """What the mean may be off by without any spread. Neither part exceeds a sample's weight."""
    xp = namespace(sides)
    # Overlaps, until several samples have met them; each that does lowers the mean by about half.
    overlaps = xp.clip(_overlap_share(sides, volumes), max=1 / samples) / 2
    overlaps = overlaps / (1 + (deficit * samples / 4) ** 2)
    # Boxes that may get no sample, and so are taken to overlap as much as the others.
    shares = volumes / xp.sum(volumes, axis=1, keepdims=True)
    small = xp.sum(xp.where(shares < 1 / samples, shares, 0.0), axis=1)
    return overlaps + xp.clip(small, max=1 / samples) * xp.abs(deficit)


def _overlap_share(sides: Array, volumes: Array) -> Array:
    """About the volume of all overlaps of two boxes, over that of the boxes."""
    xp, n = namespace(sides), sides.shape[1]
    order = xp.argsort(-volumes, axis=1, stable=True)
    sides, volumes = port.along_rows(sides, order), port.along_rows(volumes, order)
    overlaps = xp.zeros_like(volumes[:, 0])
    for i in range(min(_LARGEST, n - 1)):
        own = sides[:, i : i + 1, :]
        covered = xp.prod(xp.minimum(sides[:, i + 1 :, :], own) / own, axis=2)
        overlaps = overlaps + port.positive_part(volumes[:, i] * xp.sum(covered, axis=1))
    return port.positive_part(overlaps / xp.sum(volumes[:, : min(_LARGEST, n)], axis=1))


def _irrational_steps(p: int) -> np.ndarray:
    primes = (k for k in count_from(2) if all(k % d for d in range(2, math.isqrt(k) + 1)))
    return np.sqrt(list(islice(primes, p))) % 1
