// Subset selection, step by step: a team per front.
#include "greedy/exact.cuh"
#include "greedy/rounded.cuh"
#include "greedy/steps.cuh"

extern __shared__ __align__(16) Word shared_words[];

// For large fronts, these two find the antichain beforehand: a block per front, a thread per point.
extern "C" __global__ void __launch_bounds__(512, 1)
    admit(FRONTS_PARAMETERS, CHOICE_PARAMETERS, Word* notes) {
  if (FRONTS.must_wait()) return;
  for (long long front = blockIdx.x; front < count; front += gridDim.x) {
    const Tables t = FRONTS[front];
    CHOICE.of<Block>(front, t, notes + front * Notes::size(t)).admit(CHOICE.k(front));
  }
}

extern "C" __global__ void stamp(FRONTS_PARAMETERS, PACE_PARAMETERS, CHOICE_PARAMETERS,
                                 Word* notes) {
  if (FRONTS.must_wait()) return;
  PACE.for_each<Warp>((count * n + 31) / 32, [&](long long item) {
    const int at = 32 * (int)item + warp_lane(), front = at / n;
    const Tables t = FRONTS[front];
    if (front < count) CHOICE.of<Warp>(front, t, notes + front * Notes::size(t)).stamp(at % n + 1);
  });
}

// `notes` are by front if they are prepared, and otherwise by team.
#define STEPS_PARAMETERS                                                               \
  FRONTS_PARAMETERS, PACE_PARAMETERS, CHOICE_PARAMETERS, Word *notes, int is_prepared, \
      int is_shared, Word *pools, int capacity
#define STEPS PACE, CHOICE, notes, is_prepared, is_shared, Pool(pools, capacity)

// The exact pass starts again on the fronts that the first has left.
template <bool IS_EXACT, class MakeValues>
__device__ inline void take_steps(const Pace& pace, const Choice& choice, Word* notes,
                                  bool is_prepared, bool is_shared, Pool pool,
                                  MakeValues values_for) {
  const Fronts& fronts = pace.fronts;
  const int count = fronts.count;
  if (fronts.must_wait()) return;
  long long item = grid_team();
  Bookmark mark = pace.to_read();
  if (pace.resumes) mark(item);
  for (bool is_midway = pace.resumes; warp_any(item < count);
       item += grid_teams(), is_midway = false) {
    const long long front = item < count ? item : 0;
    bool* out = item < count && (!IS_EXACT || choice.digits[front])
                    ? choice.chosen + front * fronts.n
                    : nullptr;
    if (!warp_any(out)) continue;
    __syncwarp();  // barrier: previous front finished
    Tables t = fronts[front];
    const int words = Notes::size(t);
    Word* const kept = notes + (is_prepared ? front : grid_team()) * words;
    Word* own = kept;
    if (is_shared) {
      own = shared_words + warp_lane() / LANES * (words + t.size());
      if (is_midway || is_prepared) copy<Team>(kept, own, words);
      t = copied<Team>(t, own + words);
    }
    const auto selection = choice.of<Team>(front, t, own);
    if (!is_midway && !is_prepared) selection.find_antichain(choice.k(front));
    if (!is_midway) selection.begin();

    int* stamps = selection.notes.stamps;
    auto values = values_for(front);
    const int size = selection.antichain_size(), steps = out ? selection.steps(size) : 0;
    const bool can_value = values.start(t, stamps);
    __syncwarp();  // barrier: values started
    Greedy<decltype(values)> greedy{
        t, pool, values, stamps, selection.notes.members, choice.adding, can_value ? steps : 0};
    if (is_midway) greedy.keep(mark);
    if (!greedy.run(pace)) {
      mark = pace.to_write(), mark(item), greedy.keep(mark);
      if (is_shared && (item < count || !is_prepared)) copy<Team>(own, kept, words);
      if (item < count && team_lane() == 0) pace.pause(item, grid_teams(), count);
      if (pool.has_overflowed) fronts.report(HAS_OVERFLOWED);
      return;
    }
    selection.write(size, out);
    if (IS_EXACT) continue;
    const bool is_done = steps == 0 || (can_value && greedy.is_decided);
    const int needed = warp_any(!is_done) ? digits_needed(t, stamps) : 0;
    if (out && team_lane() == 0)
      fronts.report(LARGEST_SIZE, choice.digits[front] = is_done ? 0 : needed);
  }
  pace.to_write()(item);
  if (pool.has_overflowed) fronts.report(HAS_OVERFLOWED);
}

// With few objectives, 16 warps fit the registers without spills.
extern "C" __global__ void __launch_bounds__(32, P <= 4 ? 16 : 1)
    run(STEPS_PARAMETERS, double* sums) {
  take_steps<false>(STEPS,
                    [&](long long) { return RoundedValues{(Sum*)sums + grid_team() * (n + 2)}; });
}

extern "C" __global__ void __launch_bounds__(32, 1)
    run_exactly(STEPS_PARAMETERS, int most_digits, Word* sums) {
  Word* own = sums + grid_team() * (n + 2 + LANES) * most_digits;
  take_steps<true>(STEPS, [&](long long front) {
    return ExactValues{own, (unsigned*)(own + (long long)(n + 2) * most_digits), digits[front]};
  });
}
