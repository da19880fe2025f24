"""The expected improvement to about 60 digits, over the full grid of a front's coordinates."""

from itertools import pairwise, product
from math import prod

import mpmath
import numpy as np
from engines import operate


def _at(x, mean, std):
    """The shortfall, and its slopes in the mean and in the deviation."""
    if x == -np.inf:
        return 0, 0, 0
    gap = mpmath.mpf(x) - mean
    if abs(gap) >= 1e160 * mpmath.mpf(std):
        return gap * (gap > 0), -(gap > 0), 0
    z = gap / std
    density = mpmath.npdf(z)
    if abs(z) < 1e6:
        below = mpmath.ncdf(z)
    else:  # erfc gives up, and its series needs few terms
        series = sum((-1) ** k * mpmath.fac2(2 * k - 1) / abs(z) ** (2 * k + 1) for k in range(8))
        below = density * series if z < 0 else 1
    return gap * below + std * density, -below, density


def _one(edges, cells, mean, std):
    tables = [[_at(x, m, s) for x in axis] for axis, m, s in zip(edges, mean, std, strict=True)]
    steps = [[[b - a for a, b in zip(*pair, strict=True)] for pair in pairwise(t)] for t in tables]
    p, sums = len(edges), [mpmath.mpf(0)] * (1 + 2 * len(edges))
    for cell in cells:
        sides = [axis[k] for axis, k in zip(steps, cell, strict=True)]
        sums[0] += prod(side[0] for side in sides)
        for j, own in enumerate(sides):
            area = prod(side[0] for side in sides[:j] + sides[j + 1 :])
            sums[1 + j] += area * own[1]
            sums[1 + p + j] += area * own[2]
    return sums


def expectations(points, mean, std, ref, log=False):
    """Values (c,), and slopes (c, p) in the mean and in the deviation."""
    mean, p = np.asarray(mean, float), np.shape(mean)[1]
    ref, std = np.broadcast_to(ref, p).astype(float), np.broadcast_to(std, mean.shape).astype(float)
    points = np.asarray(points, float).reshape(-1, p)
    points = points[(points < ref).all(axis=1)]
    edges = [sorted({-np.inf, *points[:, j].tolist(), float(ref[j])}) for j in range(p)]
    cells = [
        cell
        for cell in product(*(range(len(axis) - 1) for axis in edges))
        if not (points <= [axis[k] for axis, k in zip(edges, cell, strict=True)]).all(axis=1).any()
    ]
    rows = []
    for one in zip(mean.tolist(), std.tolist(), strict=True):
        # A far tail loses twice the digits of its distance, in two places.
        far = max(
            mpmath.log10((1 + abs(m)) / mpmath.mpf(s or 1) + 1) for m, s in zip(*one, strict=True)
        )
        with mpmath.workdps(60 + 4 * int(min(far, 160))):
            value, *slopes = _one(edges, cells, *one)
            if log:
                value, slopes = mpmath.log(value), [s / value if value else 0 for s in slopes]
            rows.append([_rounded(x) for x in (value, *slopes)])
    rows = np.array(rows)
    return rows[:, 0], rows[:, 1 : p + 1], rows[:, p + 1 :]


def _rounded(x):
    return 0.0 if abs(x) < mpmath.mpf("1e-400") else float(x)


def with_slopes(engine, fronts, mean, std, ref, log=False, **options):
    name = "log_" * log + "expected_improvement_slopes"
    return operate(engine, name, fronts, ref, mean=mean, std=std, **options)


def check(engine, front, mean, std, ref, rtol=1e-12):
    front, mean = np.asarray(front, float), np.asarray(mean, float)
    for log in (False, True):
        value, in_mean, in_std = expectations(front, mean, std, ref, log)
        alone = engine.expected_improvement(front, mean, std, ref, log=log)
        ours = with_slopes(engine, front, mean, std, ref, log)
        assert np.array_equal(ours.value, alone)
        np.testing.assert_allclose(
            alone, value, rtol * (1 if not log else 1e-2), rtol if log else 1e-318
        )
        np.testing.assert_allclose(ours.mean, in_mean, 10 * rtol, 1e-318)
        # A signed sum, which is as accurate as the slope in the mean is.
        is_finite = np.isfinite(in_std) & np.isfinite(in_mean)
        slack = 10 * rtol * np.maximum(in_std, -in_mean)[is_finite] + 1e-318
        assert (abs(ours.std[is_finite] - in_std[is_finite]) <= slack).all()
        assert np.array_equal(np.isinf(ours.std), np.isinf(in_std))
