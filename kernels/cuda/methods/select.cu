// Subset selection: a team per front, through all its steps.
//
// Points outside the antichain are worth exactly nothing for as long as it is whole. So they are
// the last to be added and the first to be dropped, in order of row.
#include "greedy/exact.cuh"
#include "greedy/rounded.cuh"

extern __shared__ Word shared_words[];

// The tables hold all unmasked rows, those outside the reference too.
struct Selection {
  Tables t;
  const long long* ranks;  // by row, if whole Pareto ranks go first
  int* stamps;             // by level
  unsigned* members;
  bool adding;
  int last_rank = 0;

  template <class Test>
  __device__ int count_rows(Test test) const {
    int count = 0;
    for (int first = 0; first < t.n; first += LANES) {
      const int row = first + team_lane();
      count += __popc(team_votes(row < t.n && test(row)));
    }
    return count;
  }

  __device__ bool is_in_whole_rank(int row) const {
    return ranks && ranks[row] >= 0 && ranks[row] < last_rank;
  }
  __device__ bool is_eligible(int row) const {
    return (int)t.levels_by_row()[row] <= t.count() && (!ranks || ranks[row] == last_rank);
  }

  // Finds the first rank that does not fit in under k points, and returns the room left for it.
  __device__ int cut_ranks(int k) {
    const auto in_whole_ranks = [&] {
      return count_rows([&](int row) { return is_in_whole_rank(row); });
    };
    for (int step = 1 << (31 - __clz(t.n)); step; step /= 2) {
      last_rank += step;
      if (in_whole_ranks() >= k) last_rank -= step;
    }
    return k - in_whole_ranks();
  }

  template <class Test>
  __device__ void set_members(Test test) {
    for (int word = 0; word < t.words(); ++word) {
      unsigned bits = 0;
      for (int first = 0; first < 32; first += LANES) {
        const int level = 32 * word + first + team_lane() + 1;
        bits |= team_votes(level <= t.count() && test(level)) << first;
      }
      if (team_lane() == 0) members[word] = bits;
    }
    __syncwarp();  // barrier: members set
  }

  // Of equal points, the first is added first and the last is dropped last.
  __device__ void find_antichain() {
    set_members([&](int level) {
      const Row point = t.points()[level];
      bool counts = is_eligible(t.sources(LAST)[level]);
#pragma unroll
      for (int j = 0; j < P; ++j) counts &= t.values(j)[point.at[j]] < t.reference(j);
      return counts;
    });
    for (int level = team_lane() + 1; level <= t.n; level += LANES) {
      bool is_kept = members[(level - 1) / 32] >> (level - 1) % 32 & 1;
      if (is_kept) {
        const int first = first_dominator(t, t.points()[level], 0, level - 1, members);
        is_kept = first > t.n || (!adding && t.are_equal(first, level));
        is_kept &= adding || level == t.count() || !t.are_equal(level, level + 1);
      }
      stamps[level] = is_kept ? 0 : IDLE;
    }
    __syncwarp();  // barrier: antichain found
  }

  // False if the values could not decide. A team with no front of its own only keeps in step.
  template <class Values>
  __device__ bool choose(int k, Values& values, Pool& pool, bool* chosen) {
    if (ranks) k = cut_ranks(k);
    find_antichain();
    const auto stamp_of = [&](int row) { return stamps[t.levels_by_row()[row]]; };
    const int size = count_rows([&](int row) { return stamp_of(row) == 0; });
    const bool is_cut = chosen && size > k && k > 0, can_value = values.start(t, stamps);
    set_members([&](int level) { return !adding && stamps[level] == 0; });
    Greedy<Values> greedy{t, pool, values, stamps, members, adding};
    const bool is_decided = greedy.run(!is_cut || !can_value ? 0 : adding ? k : size - k);

    const auto is_idle = [&](int row) { return is_eligible(row) && stamp_of(row) == IDLE; };
    const int idle = count_rows(is_idle), spare = k - size;
    for (int first = 0, seen = 0; first < t.n; first += LANES) {
      const int row = first + team_lane();
      int found;
      const int place = seen + team_prefix_sum<1>(row < t.n && is_idle(row), found);
      seen += found;
      if (row >= t.n || !chosen) continue;
      chosen[row] = !is_eligible(row) ? is_in_whole_rank(row)
                    : is_idle(row)    ? (adding ? place : idle - 1 - place) < spare
                    : is_cut          ? (stamp_of(row) == MOVED) == adding
                                      : k > 0;
    }
    return !is_cut || (can_value && is_decided);
  }
};

__device__ inline Selection open(Tables t, const long long* ranks, bool adding, bool is_shared,
                                 int* notes) {
  __syncwarp();  // barrier: previous front finished
  if (is_shared) {
    Word* copy = shared_words + warp_lane() / LANES * t.size();
    for (int k = team_lane(); k < t.size(); k += LANES) copy[k] = t.memory[k];
    t.memory = copy;
    __syncwarp();  // barrier: tables loaded
  }
  int* stamps = notes + grid_team() * (t.stride() + t.words());
  return {t, ranks, stamps, (unsigned*)(stamps + t.stride()), adding};
}

// `notes` has, for each team, the stamps and then the members.
#define SELECT_PARAMETERS                                                                          \
  FRONTS_PARAMETERS, Word *pools, int capacity, int *notes, int is_shared, const long long *sizes, \
      long long size_step, const long long *ranks, int adding, int *digits, bool *chosen
#define OPEN(front) open(FRONTS[front], ranks ? ranks + front * n : ranks, adding, is_shared, notes)

// Leaves in `digits` 0 for a front that is done, and otherwise the length of its exact values.
extern "C" __global__ void __launch_bounds__(32, 1) run(SELECT_PARAMETERS, double* sums) {
  Pool pool(pools, capacity);
  RoundedValues values{(Sum*)sums + grid_team() * (n + 2)};
  for (long long item = grid_team(); warp_any(item < count); item += grid_teams()) {
    const long long front = item < count ? item : 0;
    Selection selection = OPEN(front);
    bool* out = item < count ? chosen + front * n : nullptr;
    const bool is_done = selection.choose((int)sizes[front * size_step], values, pool, out);
    const int needed = warp_any(!is_done) ? digits_needed(selection.t, selection.stamps) : 0;
    if (out && team_lane() == 0) FRONTS.report(LARGEST_SIZE, digits[front] = is_done ? 0 : needed);
  }
  if (pool.has_overflowed) FRONTS.report(HAS_OVERFLOWED);
}

// Starts again on the fronts that are left.
extern "C" __global__ void __launch_bounds__(32, 1)
    run_exactly(SELECT_PARAMETERS, int most_digits, Word* sums) {
  Pool pool(pools, capacity);
  Word* own = sums + grid_team() * (n + 2 + LANES) * most_digits;
  for (long long item = grid_team(); warp_any(item < count); item += grid_teams()) {
    const long long front = item < count ? item : 0;
    bool* out = item < count && digits[front] ? chosen + front * n : nullptr;
    if (!warp_any(out)) continue;
    ExactValues values{own, (unsigned*)(own + (long long)(n + 2) * most_digits), digits[front]};
    OPEN(front).choose((int)sizes[front * size_step], values, pool, out);
  }
  if (pool.has_overflowed) FRONTS.report(HAS_OVERFLOWED);
}
