"""The kinds of front that the benchmarks use. All lie inside the unit cube."""

from itertools import combinations
from math import comb

import numpy as np

from hvbatch import instances

KINDS = ("C", "X", "L", "H", "curve", "noisy curve", "uniform", "lattice")


def make(kind: str, p: int, n: int, count: int = 1) -> np.ndarray:
    """(count, n, p) points. Type H comes as one front, of the next size that it has."""
    rng = np.random.default_rng(0)
    if kind == "H":
        return instances.hard(n + -n % (p // 2), p)[None]
    if kind == "uniform":
        return rng.random((count, n, p))
    if kind == "lattice":
        return np.stack([_lattice(p, n, rng) for _ in range(count)])
    if kind.endswith("curve"):
        points = _dtlz5(p, rng.random((count, n)))
        return points * (1 + 0.001 * (kind != "curve") * rng.random(points.shape)) / 1.1
    family = {"C": instances.concave, "X": instances.convex, "L": instances.linear}[kind]
    return family(n, p, batch_shape=count, seed=0)


def _dtlz5(p: int, places: np.ndarray) -> np.ndarray:
    """The curve on which DTLZ5's distance function is 0."""
    angles = places[..., None] * (np.pi / 2)
    factors = np.sqrt(0.5) ** np.minimum(np.arange(p - 1, 0, -1), p - 2)
    return np.concatenate([np.cos(angles) * factors, np.sin(angles)], axis=-1)


def _lattice(p: int, n: int, rng: np.random.Generator) -> np.ndarray:
    """n points of the coarsest Das-Dennis lattice that has so many."""
    steps = next(s for s in range(1, n + 1) if comb(s + p - 1, p - 1) >= n)
    bars = np.array(list(combinations(range(steps + p - 1), p - 1)))
    parts = np.diff(bars, prepend=-1, append=steps + p - 1) - 1
    return rng.permutation(parts)[:n] / (1.1 * steps)
