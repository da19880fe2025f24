"""The hypervolume of small fronts, in one launch and in shared memory."""

import numpy as np

from ..._core.batch import Batch
from ..._core.libraries import Array
from ..._lockstep.tuning import expected_bounds
from .. import tuning
from .launcher import Launcher
from .launches import Launches, PoolOverflow
from .plan import MAX_OBJECTIVES, Crew, Plan
from .tables import input_arguments

_MOST_POINTS = 254  # whose ranks fit a byte
_CYCLES_PER_ROUND = 2000


def plan_for(count: int, n: int, p: int, multiprocessors: int) -> Plan | None:
    """None if the fronts are too large, or so few that each had better be shared among blocks."""
    bounds = expected_bounds(n, p)
    most = tuning.CUDA_BLOCK_BOUNDS_MAX[count >= multiprocessors]
    crew = Crew.of(n, p)
    if not crew or not 2 <= p <= MAX_OBJECTIVES or n > _MOST_POINTS or bounds > most:
        return None
    if p > 3:
        crew = crew._replace(lanes=32 << sum(bounds > b for b in tuning.CUDA_CREW_DOUBLES_AT))
    plan = Plan("small_volume", n, p, 1, min(crew.lanes, 32), crew)
    return plan if _shared_bytes(plan, _first_capacity(plan)) <= tuning.CUDA_SHARED_MAX else None


def volume(launcher: Launcher, plan: Plan, batch: Batch) -> Array | None:
    """None if a front proves too much for a block."""
    assert plan.crew
    count, capacity, threads = len(batch.points), _first_capacity(plan), _threads(plan)
    out, given = launcher.cupy.empty(count, np.float64), input_arguments(plan, batch)
    rounds = int(launcher.cycles) // _CYCLES_PER_ROUND
    for _ in range(2):
        kernel = launcher.kernel(plan.specialisation, "run", threads, _shared_bytes(plan, capacity))
        launches = Launches(launcher, None, count, plan.n, 0)
        blocks = kernel.blocks_for(count * plan.crew.lanes)
        own = (_room(plan, capacity), capacity, rounds, out)
        launches.add(kernel, blocks, *given, *own, bookmarks=1)
        try:
            launches.wait(batch)
        except PoolOverflow:
            spare = tuning.CUDA_SHARED_MAX - _shared_bytes(plan, capacity)
            capacity += max(spare * plan.crew.lanes // threads - 16, 0) // plan.row_bytes
        else:
            return out
    return None


def _threads(plan: Plan) -> int:
    assert plan.crew
    return max(plan.crew.lanes, 64 if plan.p == 2 else 32)


def _first_capacity(plan: Plan) -> int:
    assert plan.crew
    if plan.p <= 3:
        return 0
    for rounds in tuning.CUDA_CREW_POOL_ROUNDS:
        capacity = int(rounds * plan.crew.lanes * (plan.p - 2)) + 1
        if _shared_bytes(plan, capacity) <= tuning.CUDA_SHARED_MAX:
            break
    return capacity


def _room(plan: Plan, capacity: int) -> int:
    """Words for one crew."""
    return plan.table_words + -(-capacity * plan.row_bytes // 16) * 2


def _shared_bytes(plan: Plan, capacity: int) -> int:
    assert plan.crew
    return _threads(plan) // plan.crew.lanes * 8 * _room(plan, capacity)
