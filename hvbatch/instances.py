"""The test fronts of Lacour, Klamroth and Fonseca: non-dominated points inside the unit cube."""

from typing import Any

import numpy as np

from ._arguments.seeds import as_generator
from ._arguments.settings import as_batch_shape, as_count
from ._functions.docstrings import documented

__all__ = ["concave", "convex", "hard", "linear"]


def _uniform(n: int, p: int, batch_shape: Any, seed: Any) -> np.ndarray:
    shape = (*as_batch_shape(batch_shape), as_count(n, "n", least=0), as_count(p, "p", least=1))
    return as_generator(seed).random(shape)


@documented
def concave(n: int, p: int, *, batch_shape: Any = (), seed: Any = None) -> np.ndarray:
    """Type C: ``(*batch_shape, n, p)`` uniform points, projected onto the unit sphere.

    Cost
    ----
    O(n p) per front.

    Source
    ------
    {paper}.
    """
    points = _uniform(n, p, batch_shape, seed)
    points /= np.sqrt(np.einsum("...j,...j->...", points, points))[..., None]
    return points


@documented
def convex(n: int, p: int, *, batch_shape: Any = (), seed: Any = None) -> np.ndarray:
    """Type X: one minus type C.

    Cost
    ----
    O(n p) per front.

    Source
    ------
    {paper}.
    """
    return 1 - concave(n, p, batch_shape=batch_shape, seed=seed)


@documented
def linear(n: int, p: int, *, batch_shape: Any = (), seed: Any = None) -> np.ndarray:
    """Type L: ``(*batch_shape, n, p)`` uniform points, scaled to sum to 1.

    Cost
    ----
    O(n p) per front.

    Source
    ------
    {paper}.
    """
    points = _uniform(n, p, batch_shape, seed)
    points /= points.sum(axis=-1, keepdims=True)
    return points


@documented
def hard(n: int, p: int) -> np.ndarray:
    """Type H, which has the most bounds there can be. `p` is even and p / 2 divides `n`.

    Cost
    ----
    O(n p) per front.

    Source
    ------
    {paper}.

    >>> hard(4, 4) * 5
    array([[4., 3., 2., 1.],
           [3., 4., 1., 2.],
           [2., 1., 4., 3.],
           [1., 2., 3., 4.]])
    """
    n, p = as_count(n, "n", least=0), as_count(p, "p", least=2)
    if p % 2:
        raise ValueError(f"p: type H needs an even number of objectives, got {p}")
    pairs = p // 2
    if n % pairs:
        raise ValueError(f"n: type H needs a multiple of p / 2 = {pairs}, got {n}")
    size = n // pairs
    group, step = np.divmod(np.arange(n)[:, None], max(size, 1))
    offset = (group - 1 - np.arange(pairs)) % pairs * size
    return np.stack([offset + size - step, offset + 1 + step], axis=2).reshape(n, p) / (n + 1)
