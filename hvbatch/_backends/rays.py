"""An unbiased estimate of the hypervolume by sampling, for any backend and number of objectives.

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

import numpy as np

from .._arguments.shapes import MAX_OBJECTIVES
from .._core.batch import Batch
from .._core.libraries import Array, namespace, to_numpy
from .._lockstep import portable as port
from .base import Backend, Rays

REPLICATES = 32
_FIRST_SAMPLES, _GROWTH_MAX, _MARGIN = 1024, 4, 1.4
_ROUNDING = 1e-12  # more samples do not lower an error of this share
_LARGEST = 16  # the boxes whose overlaps stand for those of all


def to_tolerance(backend: Backend, batch: Batch, rtol: float, seeds: np.ndarray) -> Array:
    """As `estimate`, with ever more samples until each front's error is small enough.

    Each run has fresh samples, and only one that was planned as the last is reported: a run that
    could stop on its own error would favour lucky ones.
    """
    count, _, p = batch.points.shape
    streams = [np.random.default_rng(int(seed * 2**53)) for seed in seeds]
    samples, is_last = np.full(count, _FIRST_SAMPLES), np.zeros(count, bool)
    found, spent, shares = np.empty((2, count)), np.zeros(count), np.zeros(count)
    while (waiting := shares < 1).any():
        size = int(samples[waiting].min())
        fronts = np.flatnonzero(waiting & (samples == size))
        shifts = np.stack([streams[front].random((REPLICATES, p + 1)) for front in fronts])
        value, error = to_numpy(estimate(backend, batch.at(fronts), size, shifts))
        error = np.where(error < _ROUNDING * value, np.minimum(error, rtol * value), error)
        found[:, fronts] = value, error
        excess = np.where(error > 0, np.fmin(error / (rtol * value), 1e100), 0)
        more = np.maximum(_MARGIN * excess**2, 1)
        spent[fronts] += size
        is_done = is_last[fronts] & (error <= rtol * value) | ~np.isfinite(value) | (value == 0)
        shares[fronts] = np.where(is_done, 1, spent[fronts] / (spent[fronts] + size * more))
        is_last[fronts] = more <= _GROWTH_MAX
        samples[fronts] = size * 2 ** np.ceil(np.log2(np.minimum(more, _GROWTH_MAX)))
        if batch.report:
            batch.report(shares.sum())
    return backend.adopt(found)


def estimate(backend: Backend, batch: Batch, samples: int, shifts: np.ndarray) -> Array:
    """(2, b) values and errors. `shifts` is (b, replicates, p + 1), uniform."""
    xp, p = batch.xp, batch.points.shape[2]
    if p <= MAX_OBJECTIVES:
        batch = replace(batch, mask=backend.nondominated(replace(batch, report=None), False))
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
    shares = backend.mean_shares(rays, batch)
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
