"""Every size at which the Python side changes method. tuning.hpp has the CPU kernel's."""

import math

# Array backend, in elements. The CPU sizes were the best of 2^16 to 2^18 and 2^14 to 2^16 on
# type C batches with NumPy. The GPU sizes are meant to spread the cost of a launch; not measured.
CPU_CHUNK, GPU_CHUNK = 1 << 18, 1 << 24
CPU_BLOCK, GPU_BLOCK = 1 << 15, 1 << 21
# Words in a mask row. Larger fronts are cut into segments, so that tables grow linearly.
SEGMENT_WORDS = 8
# Queries that share one pool, and stale values that select() refreshes at a time.
QUERIES_PER_WALK = 1 << 12
REFRESHED_PER_STEP = 4

# The table of select(method="exact"), per front. Filling it takes the CPU kernel about a second.
BEST_SUBSET_BYTES = 1 << 28

# Up to this many numbers, counting the cores would cost about as much as scoring the front.
TINY_CALL_MAX = 128
# A ragged list is scored in groups by length once its padding would pass this many rows, and this
# many times its own.
PADDING_MAX, PADDING_FACTOR = 1 << 18, 4

# Not measured: about a third of a second of one core, to repay starting CUDA and compiling.
OFFLOAD_BOUNDS = 2e7


def expected_bounds(n: int, p: int) -> float:
    """Within a factor of 2 of the count on the benchmarks' type C batches from p = 3 on."""
    return 2 * n * max(0.6 * math.log2(n + 1), 1) ** max(p - 3, 0)


def repays_the_copy(count: int, n: int, p: int) -> bool:
    # Outside these shapes the CPU has a better algorithm than the walk.
    return 3 <= p <= 10 and n <= 4096 and count * expected_bounds(n, p) >= OFFLOAD_BOUNDS


# CUDA. These follow from the architectures' limits; none has been tuned on a GPU.
CUDA_SHARED_MAX = 47 * 1024  # every device gives a block 48 KiB without opting in
CUDA_EXACT_MASK_MAX, CUDA_COARSE_ROWS = 1024, 512
CUDA_BOUNDS_PER_PART, CUDA_PARTS_MAX = 16_384, 512
CUDA_BLOCKS_PER_MULTIPROCESSOR = 16
CUDA_POOL_ROUNDS = 8  # a pool starts with room for this many rounds of the most children possible
CUDA_WORKSPACE_BYTES = 1 << 29  # for tables, and again for pools
