"""Every size at which the Python side changes method. tuning.hpp has the CPU kernel's."""

import math

# Array backend, in elements. The CPU sizes were the best of 2^16 to 2^18 and 2^14 to 2^16 on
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
REPEATED_KILLERS_MIN = 6  # objectives; from here on they would take much memory


def segment_words(coordinates: int, searches_far: bool) -> int:
    room = (1 << 22) // coordinates if searches_far else 0
    return min(max(room, SEGMENT_WORDS), FAR_SEGMENT_WORDS)


def conflicts_max(points: int) -> int:
    """Pairs and bounds, of about 200 bytes at their peak. Past this, questions are quicker."""
    return min(CONFLICTS_PER_POINT * points, (1 << 21) + 32 * points)


# The table of select(method="exact"), per front. Filling it takes the CPU kernel about a second.
BEST_SUBSET_BYTES = 1 << 28

# Under jit, the pairs of coordinates that plain JAX compares in the time of a callback, on clouds
# in 2 to 8 objectives. The figure for other devices is not measured.
INLINE_FILTER_MAX, INLINE_RANK_MAX, INLINE_DEVICE_MAX = 100_000, 20_000, 1 << 20
INLINE_OBJECTIVES_MAX = 16  # each lengthens the program

# A ragged list is scored in groups by length once its padding would pass this many rows, and this
# many times its own.
PADDING_MAX, PADDING_FACTOR = 1 << 18, 4

# A host batch with fewer expected bounds, about a third of a second of one core, stays on the CPU.
OFFLOAD_BOUNDS = 2e7
# A larger one moves to a GPU once the CPU seems to need this many more seconds. Importing CuPy took
# 2.5 s, and starting CUDA and compiling come on top. The second figure is not measured.
OFFLOAD_SECONDS_COLD, OFFLOAD_SECONDS_WARM = 5.0, 0.25
UPLOAD_BYTES = 1 << 28  # at a time
COPY_BYTES_PER_SECOND = 5e9  # to or from a device; assumed, for pageable memory on PCIe 3
# Work moves between CPU and GPU only for this gain, since the forecasts are no better than that.
CLEARLY_SOONER = 2


def expected_bounds(n: int, p: int) -> float:
    """Within a factor of 2 of the count on the benchmarks' type C batches from p = 3 on."""
    return 2 * n * max(0.6 * math.log2(n + 1), 1) ** max(p - 3, 0)


def brief_call_max(p: int) -> int:
    """Up to this many numbers a call ends before a second thread could help, so none is counted."""
    return 4096 if p <= 3 else 256


def may_repay_a_gpu(count: int, n: int, p: int) -> bool:
    # Outside these shapes the CPU has a better algorithm than the walk.
    return 3 <= p <= 10 and n <= 4096 and count * expected_bounds(n, p) >= OFFLOAD_BOUNDS


def core_seconds(n: int, p: int) -> float:
    """Of one hypervolume, roughly; too high from about 10 objectives on."""
    return 1e-8 * expected_bounds(n, p)


def gpu_in_cores(n: int, p: int, multiprocessors: int) -> float:
    """Fitted to the simulated figures in docs/gpu.md. The CPU has the better algorithm for many
    objectives, and the better search for many points."""
    return multiprocessors / 2 ** max(p - 7, 0) / max(n / 256, 1) ** (2 / 3)


# With fewer objectives the CPU kernel, too, meets a tolerance for points by exact values.
ESTIMATED_OBJECTIVES_MIN = 7
# Of one team's greedy steps against one core's. It simulates as 12 at (3, 400), and grows with n.
TEAM_SLOWDOWN = 30
# Once a GPU seems to need over RACE_SECONDS more, the CPU gets a trial to show a better pace.
RACE_SECONDS, RACE_TRIAL_SECONDS = 0.5, 0.1

# CUDA. The lanes and crews were tuned on type C in the simulator of docs/gpu.md, none on hardware.
# A display's watchdog ends a launch after 2 s, and the screen stands still until then.
CUDA_LAUNCH_SECONDS, CUDA_WATCHED_LAUNCH_SECONDS = 0.2, 0.05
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
CUDA_CREW_POOL_ROUNDS = 3  # as CUDA_POOL_ROUNDS, in shared memory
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


def suits_rounds(n: int, p: int) -> bool:
    """Rounds keep n² bits, and their number grows with the objectives."""
    return n < 2**16 and p <= (8 if n > CUDA_ONE_BLOCK_MAX else 4)
