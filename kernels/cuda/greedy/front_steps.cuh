// Shares a chunk's fronts among the teams, and takes each front's greedy steps, across pauses.
#pragma once

#include "greedy/digits.cuh"
#include "greedy/steps.cuh"

extern __shared__ __align__(16) Word shared_words[];

// `notes` are by front if they are prepared, and otherwise by team. A team past the last front
// keeps in step with its warp on front 0's tables, but writes to spare notes of its own.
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
    Word* const kept = notes + (is_prepared ? item : grid_team()) * words;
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
      if (is_shared) copy<Team>(own, kept, words);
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
