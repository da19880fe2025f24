"""Fronts whose answers can be checked by hand: name -> (points, ref, hypervolume)."""

from math import inf

BIG = 1.7e308

EDGE_CASES = {
    "one point": ([[1, 2, 3]], [3, 5, 7], 24),
    "one objective": ([[4], [-1], [9]], [6], 7),
    "shared coordinate": ([[1, 2, 0], [1, 0, 2]], [3, 3, 3], 10),
    "duplicates": ([[1, 2], [2, 1], [1, 2], [2, 1]], [3, 3], 3),
    "dominated chain": ([[3, 3, 3, 3], [1, 1, 1, 1], [2, 2, 2, 2]], [4, 4, 4, 4], 81),
    "negative": ([[-2, -1], [-1, -3]], [0, 0], 4),
    "signed zeros": ([[0.0, -0.0, 1], [-0.0, 0.0, 0]], [1, 1, 2], 2),
    "on the reference": ([[0, 4], [3, 3]], [4, 4], 1),
    "nothing inside": ([[5, 0, 0], [0, 5, 0]], [4, 4, 4], 0),
    "failed rows": ([[inf, 0, 0], [2, 2, 2], [BIG, BIG, BIG]], [4, 4, 4], 8),
    "infinitely good": ([[1, -inf, 1], [0, -inf, 2], [2, 2, 0]], [3, 3, 3], inf),
    "infinitely good in two": ([[-inf, 1], [-inf, 0]], [3, 3], inf),
    "infinitely good but outside": ([[-inf, 3, 0], [1, 1, 1]], [3, 3, 3], 8),
    "beyond int64": ([[0, 0, 0, 1]], [2**20] * 3 + [2**20 + 1], 2.0**80),
    "below float32": ([[0] * 10], [2.0**-20] * 10, 2.0**-200),
    "overflows midway": ([[0] * 4], [2.0**700, 2.0**700, 2.0**-700, 2.0**-699], 2),
    "underflows midway": ([[0] * 4], [2.0**-700, 2.0**-700, 2.0**700, 2.0**701], 2),
    "two slivers": ([[-(2.0**700), -(2.0**-700)], [-(2.0**-700), -(2.0**700)]], [0, 0], 2),
    "a width overflows": ([[-(2.0**1023), 0]], [2.0**1023, 2.0**-1000], 2.0**24),
    "the volume overflows": ([[0, 0, 0]], [1e200, 1e200, 1e200], inf),
}
