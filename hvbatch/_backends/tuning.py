"""The sizes at which routes and backends change method. _lockstep/tuning.py has the lockstep
engine's, and tuning.hpp the CPU kernel's."""

# The table of select(method="exact"), per front. Filling it takes the CPU kernel about a second.
BEST_SUBSET_BYTES = 1 << 28

# A ragged list is scored in groups by length once its padding would pass this many rows, and this
# many times its own.
PADDING_MAX, PADDING_FACTOR = 1 << 18, 4


def brief_call_max(p: int) -> int:
    """Up to this many numbers a call ends before a second thread could help, so none is counted."""
    return 4096 if p <= 3 else 256


# What "auto" leaves to the CPU kernel although the arrays are on a GPU, as docs/gpu.md states.
# One core nearly matches a simulated V100 on volumes past these sizes; the second is extrapolated.
GPU_OBJECTIVES_MAX, GPU_POINTS_MAX = 12, 2**16 - 1
# One warp takes a front's greedy steps, 12 times slower than a core at (3, 400) and more so as n
# grows (simulated). A few cores finish fewer fronts than this before it does.
GPU_STEPWISE_FRONTS_MIN = 64
# With fewer objectives the CPU kernel, too, meets a tolerance for points by exact values.
ESTIMATED_OBJECTIVES_MIN = 7

# CUDA. The lanes and crews were tuned on type C in the simulator of docs/gpu.md, none on hardware.
# A display's watchdog ends a launch after 2 s, and the screen stands still until then.
CUDA_LAUNCH_SECONDS, CUDA_WATCHED_LAUNCH_SECONDS = 0.2, 0.05
# A warp that waits for another gives up once its launch has run this many times too long.
CUDA_TIMEOUT_LAUNCHES = 20
# The lanes of a team, by axes; a whole warp beyond.
CUDA_WALK_LANES = {2: 8, 3: 16}
CUDA_STEP_LANES = {2: 8, 3: 16}
CUDA_QUERY_LANES = {2: 1, 3: 1, 4: 2, 5: 8, 6: 16}
CUDA_ROUND_LANES = ({2: 2, 3: 4, 4: 8}, {2: 2, 3: 4, 4: 16})  # in one block; on the whole device
CUDA_SMALL_SELECTION = 32  # a longer front's greedy steps get a whole warp
CUDA_SMALL_TABLES_MAX = 256  # points that are sorted in registers
# Up to the first size one block sorts an axis and drops from a front. Longer axes go in runs.
CUDA_ONE_BLOCK_MAX, CUDA_RUN_LENGTH = 2048, 1024
# Expected bounds that one block may walk: with fewer fronts than multiprocessors, and with more.
CUDA_BLOCK_BOUNDS_MAX = (1 << 16, 1 << 20)
CUDA_CREW_DOUBLES_AT = (500, 2000, 30_000)  # expected bounds
CUDA_CREW_POOL_ROUNDS = (3, 2)  # as CUDA_POOL_ROUNDS: the first that fits in shared memory
CUDA_POINTS_PER_ROUND_LANE = 2
# Of a selection on the whole device. After the second number of rounds the CPU may take over.
CUDA_ROUNDS_PER_WAIT, CUDA_ROUNDS_MAX = 8, 256
CUDA_SHARED_MAX = 47 * 1024  # every device gives a block 48 KiB without opting in
CUDA_NARROW_MAX = 2**16 - 2  # points whose ranks fit 16 bits
CUDA_EXACT_MASK_MAX, CUDA_COARSE_ROWS = 1024, 512
CUDA_ROUNDS_PER_PART, CUDA_PARTS_MAX = 256, 1024
CUDA_SUMS_MAX = 1 << 22  # that the parts of one front keep between them
CUDA_WARPS_WITH_OWN_TABLES = 16  # per multiprocessor; more would not share its L1 cache
CUDA_SPREAD_THREADS = 128  # in a block of the kernels that have a thread per item
CUDA_POOL_ROUNDS = 16  # a pool starts with room for this many rounds of the most children possible
# For tables, and again for pools. It shrinks, down to the second size, when memory runs out.
CUDA_WORKSPACE_BYTES, CUDA_WORKSPACE_LEAST = 1 << 29, 1 << 20
# A call that leaves CuPy's pool with this many more unused bytes gives them back to the device.
CUDA_KEPT_BYTES = 1 << 25


def suits_rounds(n: int, p: int) -> bool:
    """Rounds keep n² bits, and their number grows with the objectives."""
    return n < 2**16 and p <= (8 if n > CUDA_ONE_BLOCK_MAX else 4)
