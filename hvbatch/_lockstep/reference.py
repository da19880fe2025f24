"""The paper's nonincremental algorithm, HBDA-NI, for one front. It is for reading and for tests.

Objectives are minimised. The local upper bounds of a set N are the maximal points u, at most the
reference point, such that no point of N is strictly below u in every objective (section 2.1). Each
has p defining points: z^k(u) equals u in objective k, and is below it in the others. Each bound
gives one box, and the boxes partition the region that N dominates.
"""

from collections.abc import Iterator

import numpy as np


def hypervolume(points: np.ndarray, ref: np.ndarray) -> float:
    """The volume that (n, p) finite points dominate, up to the (p,) reference point."""
    return float(sum(np.prod(upper - lower) for lower, upper in boxes(points, ref)))


def boxes(points: np.ndarray, ref: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Equation 2: the lower and upper corner of B(u), for each local upper bound u."""
    for u, defining in local_upper_bounds(points, ref):
        if u[0] == ref[0]:
            continue  # the first side of B(u) is empty
        # B(u) is [u_1, ref_1] in the first objective, and [max over k < j of z^k_j(u), u_j) in j.
        lower = [u[0], *(defining[:j, j].max() for j in range(1, len(ref)))]
        yield np.array(lower), np.array([ref[0], *u[1:]])


def local_upper_bounds(
    points: np.ndarray, ref: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Algorithm 2: each bound u, with a (p, p) array whose row k is z^k(u).

    Ties need no special case (section 2.4), but they leave some bounds whose boxes are empty.
    """
    p = len(ref)
    # Line 1: the reference is the only bound. Its defining points are the dummy points of section
    # 2.1, which have the reference's coordinate in one objective and minus infinity in the others
    # (0 in the paper, whose points are not negative).
    pool = [(ref, np.where(np.eye(p, dtype=bool), ref, -np.inf))]

    # The points come in increasing order of the last objective. Breaking ties by the others puts a
    # dominated point after one that dominates it, so that it finds nothing to replace.
    for z in points[np.lexsort(points.T)]:
        # Line 5, step A: the bounds that z strictly dominates. Lines 4 and 6: the others stay.
        dominated = [(u, defining) for u, defining in pool if (z < u).all()]
        pool = [(u, defining) for u, defining in pool if not (z < u).all()]
        for u, defining in dominated:
            # Line 2: (z_p, u_-p) is a bound. No later point is below it, so it is final.
            yield _lowered(u, defining, z, p - 1)
            # Line 3, by Theorem 2.1: (z_j, u_-j) is a bound if z_j >= max over k != j of z^k_j(u).
            for j in range(p - 1):
                if z[j] >= np.delete(defining[:, j], j).max():
                    pool.append(_lowered(u, defining, z, j))
    yield from pool


def _lowered(
    u: np.ndarray, defining: np.ndarray, z: np.ndarray, j: int
) -> tuple[np.ndarray, np.ndarray]:
    """(z_j, u_-j), whose defining point in objective j is z (section 2.2.1)."""
    u, defining = u.astype(float), defining.copy()
    u[j], defining[j] = z[j], z
    return u, defining
