"""Every size at which the lockstep engine changes method."""

import math

# Eager, in elements. The CPU sizes were the best of 2^16 to 2^18 and 2^14 to 2^16 on
# type C batches with NumPy. The GPU sizes are meant to spread the cost of a launch; not measured.
CPU_CHUNK, GPU_CHUNK = 1 << 18, 1 << 24
CPU_BLOCK, GPU_BLOCK = 1 << 15, 1 << 21
# Up to these sizes a point's ranks fit a word, and NumPy takes the packed walk.
PACKED_POINTS_MAX, PACKED_OBJECTIVES_MAX = 254, 8
FIRST_FORECAST = 1 << 20  # bounds, or about a tenth of a second
# Words in a mask row. Larger fronts are cut into segments, so that tables grow linearly. Searches
# that go far get longer rows, while the tables stay within 64 MiB.
SEGMENT_WORDS, FAR_SEGMENT_WORDS = 8, 64
UNROLLED_WORDS_MAX = 3  # a longer row is searched for its first word with a bit
QUERIES_PER_WALK = 1 << 12  # that share one pool
# The values that a round of select() asks for, for each point that the last one moved. With 4, type
# C took three times as long in 3 objectives; with 14, nearly twice as long in 8.
ASKED_PER_MOVE = 6
CONFLICTS_PER_POINT = 128  # type C in 5 to 12 objectives did best between 64 and 256
REPEATED_DOMINATORS_MIN = 6  # objectives; from here on they would take much memory

# The loop-free form in three objectives. `python -m benchmarks forms` times it against the pool.
LOOP_FREE_POINTS_MAX = 2048  # one front then takes 16 million pairs of a corner and a point
CPU_LOOP_FREE_POINTS_MAX, CPU_LOOP_FREE_PAIRS = 120, 1 << 21  # in a front, or else in a chunk
GPU_PAIRS = 1 << 25  # of points in a chunk, which take up to 24 bytes each
ALL_PAIRS_POINTS_MAX = 128  # for the filter and ranks under JAX

# Compiled. The points in a chunk of fronts, and the most bounds in a round. The figures for an
# accelerator are not measured.
COMPILED_CPU_CHUNK, COMPILED_GPU_CHUNK = 1 << 15, 1 << 19
COMPILED_CPU_BLOCK, COMPILED_GPU_BLOCK = 1 << 11, 1 << 16
COMPILED_ROUNDS = 64  # a smaller walk gets blocks that take it about this many rounds
SPARE_ROUNDS = 8  # of the most children possible, for which the fixed pool has room
COMPILED_SEGMENT_WORDS = 32
NEIGHBOUR_BUCKETS = 256  # in which a compiled selection notes each point's neighbours
# Under jit, "auto" compiles a filter or a ranking with up to this many pairs of coordinates in the
# batch, since a callback takes as long. Measured on a CPU, on random points in 2 to 8 objectives.
COMPILED_FILTER_MAX, COMPILED_RANK_MAX = 100_000, 20_000


def segment_words(coordinates: int, searches_far: bool) -> int:
    room = (1 << 22) // coordinates if searches_far else 0
    return min(max(room, SEGMENT_WORDS), FAR_SEGMENT_WORDS)


def conflicts_max(points: int) -> int:
    """Pairs and bounds, of about 200 bytes at their peak. Past this, questions are quicker."""
    return min(CONFLICTS_PER_POINT * points, (1 << 21) + 32 * points)


def expected_bounds(n: int, p: int) -> float:
    """Within a factor of 2 of the count on the benchmarks' type C batches from p = 3 on."""
    return 2 * n * max(0.6 * math.log2(n + 1), 1) ** max(p - 3, 0)
