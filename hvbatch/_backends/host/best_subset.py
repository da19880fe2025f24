"""The k points with the largest hypervolume in two objectives.

kernels/cpu/methods/best_subset.cpp explains the method. These are the same steps, so that both
backends round alike and take the same points.
"""

import math

import numpy as np


def _axis(column: np.ndarray, ref: float) -> tuple[list[float], float]:
    """The coordinates, scaled by a power of two, and how far the reference lies beyond them."""
    power = math.frexp(np.abs(column).max())[1]
    values = np.ldexp(column, -power)
    return values.tolist(), float(
        np.ldexp(min(ref, np.ldexp(1.0, power + 400)), -power) - values.max()
    )


def best_subset(points: np.ndarray, ref: np.ndarray, k: int) -> np.ndarray:
    """The rows to keep of a finite antichain, for 1 < k < n."""
    source, n = np.argsort(points[:, 1]), len(points)
    (x, x_beyond), (y, y_beyond) = (_axis(points[source, j], ref[j]) for j in (0, 1))
    width, top = n - k + 1, y[-1]
    area = [(x[0] - x[j]) * (top - y[j]) - x_beyond * (y[j] - y[0]) for j in range(n)]
    previous = np.empty((k, width), np.uint32)
    for t in range(1, k):
        following, first, bests = [0.0] * n, 0, []
        envelope: list[int] = []
        for j in range(t, t + width):
            c = j - 1
            while len(envelope) - first > 1:
                a, b = envelope[-2:]
                if (area[b] - area[a]) * (x[b] - x[c]) > (area[c] - area[b]) * (x[a] - x[b]):
                    break
                envelope.pop()
            envelope.append(c)
            height = top - y[j]
            while len(envelope) - first > 1:
                a, b = envelope[first : first + 2]
                if area[b] - area[a] <= height * (x[a] - x[b]):
                    break
                first += 1
            bests.append(best := envelope[first])
            following[j] = area[best] + height * (x[best] - x[j])
        area, previous[t] = following, bests

    chosen = [max(range(k - 1, n), key=lambda j: area[j] - y_beyond * (x[j] - x[-1]))]
    for t in range(k - 1, 0, -1):
        chosen.append(int(previous[t, chosen[-1] - t]))
    return source[chosen]
