// Greedy dropping in rounds: a block per front, in one launch.
#include "greedy/rounds.cuh"

extern __shared__ __align__(16) Word shared_words[];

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

// With IN_SHARED_MEMORY, which the launcher defines, the tables and all state are there, and
// `rooms` is null.
extern "C" __global__ void __launch_bounds__(ROUND_THREADS, 1)
    run(FRONTS_PARAMETERS, PACE_PARAMETERS, CHOICE_PARAMETERS, Word* rooms, Word* pools,
        int capacity) {
  if (FRONTS.must_wait()) return;
  const Pace pace = PACE;
  pace.for_each<Block>(count, [&](long long front) {
    const Tables t = FRONTS[front];
    const Pool pool(pools, capacity);
    if constexpr (!IN_SHARED_MEMORY) {
      run_front(pace, CHOICE, front, t, rooms + blockIdx.x * (Notes::size(t) + Rounds::size(t)),
                pool);
    } else {
      const Tables copy = copied<Block>({t.memory, n, 0}, shared_words);
      run_front(pace, CHOICE, front, copy, shared_words + copy.size(), pool);
    }
  });
}
