// Greedy dropping in rounds, with a launch per phase on the whole device. The grid is shared evenly
// among the fronts, whose antichains methods/antichain.cu has found.
#include "greedy/rounds.cuh"

#define PHASE_PARAMETERS FRONTS_PARAMETERS, Word *notes, Word *rooms, int *grids
#define PHASE Phase(FRONTS, notes, rooms, grids)
#define PHASE_KERNEL extern "C" __global__ void __launch_bounds__(ROUND_THREADS, 1)

struct Phase {
  long long front;
  Lanes lanes;
  Rounds rounds;

  __device__ Phase(const Fronts& fronts, Word* notes, Word* rooms, int* grids)
      : front(blockIdx.x % fronts.count),
        lanes{(int)(blockIdx.x / fronts.count * blockDim.x + threadIdx.x),
              (int)(grid_lanes() / fronts.count)},
        rounds{fronts[front],
               {fronts[0], notes + front * Notes::size(fronts[0])},
               rooms + front * Rounds::size(fronts[0]),
               {grids + front * Earliest::CELLS}} {}
};

PHASE_KERNEL start(PHASE_PARAMETERS, CHOICE_PARAMETERS) {
  if (FRONTS.must_wait()) return;
  const Phase phase = PHASE;
  phase.rounds.start(phase.rounds.selection(CHOICE, phase.front));
}

PHASE_KERNEL survey(PHASE_PARAMETERS) {
  if (FRONTS.must_wait()) return;
  const auto [front, lanes, rounds] = PHASE;
  for (int cell = lanes.own; cell < Earliest::CELLS; cell += lanes.count)
    rounds.earliest.find(rounds.t, cell, rounds.notes.members);
}

PHASE_KERNEL queue_stale(PHASE_PARAMETERS, int round) {
  const Phase phase = PHASE;
  if (!FRONTS.must_wait()) phase.rounds.queue_stale(phase.lanes, round);
}

PHASE_KERNEL revalue(PHASE_PARAMETERS, int round, long long cycles, Word* pools, int capacity) {
  const Phase phase = PHASE;
  if (FRONTS.must_wait() || !phase.rounds.is_open(round)) return;
  const Pace pace{FRONTS, nullptr, cycles, false, clock64()};
  Pool pool(pools, capacity);
  phase.rounds.revalue(phase.lanes, round, pool, pace, pace.began);
  if (pool.has_overflowed) FRONTS.report(HAS_OVERFLOWED);
}

PHASE_KERNEL drop_local_minima(PHASE_PARAMETERS, int round) {
  const Phase phase = PHASE;
  if (FRONTS.must_wait() || !phase.rounds.is_open(round)) return;
  if (blockIdx.x >= gridDim.x - count) phase.rounds.raise_limit<Block>(round);
  phase.rounds.drop_local_minima(phase.lanes, round);
}

PHASE_KERNEL finish(PHASE_PARAMETERS, int round, CHOICE_PARAMETERS) {
  if (FRONTS.must_wait()) return;
  const Phase phase = PHASE;
  if (phase.rounds.is_open(round)) return FRONTS.report(NEEDS_ROUNDS);
  phase.rounds.finish(FRONTS, CHOICE, phase.front);
}
