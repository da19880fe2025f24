// Greedy dropping in rounds: a block per front in one launch, or a launch per phase on the whole
// device.
#include "greedy/rounds.cuh"

extern __shared__ __align__(16) Word shared_words[];

constexpr int THREADS = 256;  // the most

// `room` has the notes, and then the rounds' own state.
__device__ inline void run_front(const Pace& pace, const Choice& choice, long long front,
                                 const Tables& t, Word* room, Pool pool) {
  const Rounds rounds{t, {t, room}, room + Notes::size(t), {}};
  const auto selection = rounds.selection(choice, front);
  const Lanes lanes{Block::lane(), Block::size()};
  const long long since = clock64();
  selection.find_antichain(choice.k(front)), rounds.start(selection);
  for (int round = 1;; ++round) {
    Block::sync();
    rounds.queue_stale(lanes, round);
    Block::sync();
    if (!rounds.is_open(round)) break;
    rounds.revalue(lanes, round, pool, pace, since);
    Block::sync();
    if (lanes.own >= lanes.count - 32) rounds.raise_limit<Warp>(round);
    if (lanes.own == 0 && pace.has_lasted(since)) rounds.tally().is_abandoned = 1;
    rounds.drop_local_minima(lanes, round);
  }
  rounds.finish(pace.fronts, choice, front);
  if (pool.has_overflowed) pace.fronts.report(HAS_OVERFLOWED);
  Block::sync();
}

// Without `rooms`, the tables and all state are in shared memory.
extern "C" __global__ void __launch_bounds__(THREADS, 1)
    run(FRONTS_PARAMETERS, PACE_PARAMETERS, CHOICE_PARAMETERS, Word* rooms, Word* pools,
        int capacity) {
  if (FRONTS.must_wait()) return;
  const Pace pace = PACE;
  pace.for_each<Block>(count, [&](long long front) {
    const Tables t = FRONTS[front];
    const Pool pool(pools, capacity);
    if (rooms) {
      run_front(pace, CHOICE, front, t, rooms + blockIdx.x * (Notes::size(t) + Rounds::size(t)),
                pool);
    } else {
      const Tables copy = copied<Block>({t.memory, n, 0}, shared_words);
      run_front(pace, CHOICE, front, copy, shared_words + copy.size(), pool);
    }
  });
}

// The rest share the grid evenly among the fronts, whose antichains methods/select.cu has found.
#define PHASE_PARAMETERS FRONTS_PARAMETERS, Word *notes, Word *rooms, int *grids
#define PHASE Phase(FRONTS, notes, rooms, grids)
#define PHASE_KERNEL extern "C" __global__ void __launch_bounds__(THREADS, 1)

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
