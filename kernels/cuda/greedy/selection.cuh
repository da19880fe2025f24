// What comes before and after the greedy steps on one front, by a team or a block.
//
// Points outside the antichain are worth exactly nothing for as long as it is whole. So they are
// the last to be added and the first to be dropped, in order of row.
#pragma once

#include "support/groups.cuh"
#include "support/search.cuh"

// A point of the antichain has a stamp from 0 up until it is added or dropped.
enum Stamp { IDLE = -1, MOVED = -2 };

// A front's state. Plan.note_words has the same arithmetic.
struct Notes {
  unsigned* members;
  int *cut, *stamps;  // the rank that does not fit whole and the room left for it; by level

  __device__ static int size(const Tables& t) { return (t.words() + 2 + t.stride() + 3) / 4 * 2; }
  __device__ Notes(const Tables& t, Word* memory)
      : members((unsigned*)memory), cut((int*)members + t.words()), stamps(cut + 2) {}

  __device__ int last_rank() const { return cut[0]; }
  __device__ int room() const { return cut[1]; }
};

// The tables hold all unmasked rows, those outside the reference too.
template <class Group>
struct Selection {
  Tables t;
  Notes notes;
  const long long* ranks;
  bool adding;

  template <class Test>
  __device__ int count_rows(Test test) const {
    int count = 0;
    for (int row = Group::lane(); row < t.n; row += Group::size()) count += test(row);
    return Group::sum(count);
  }

  __device__ bool is_in_whole_rank(int row, int last_rank) const {
    return ranks && ranks[row] >= 0 && ranks[row] < last_rank;
  }
  __device__ bool is_eligible(int row) const {
    return (int)t.levels_by_row()[row] <= t.count() && (!ranks || ranks[row] == notes.last_rank());
  }
  __device__ int stamp_of(int row) const { return notes.stamps[t.levels_by_row()[row]]; }

  template <class Test>
  __device__ void set_members(Test test) const {
    for (int first = 0; first < 32 * t.words(); first += Group::size()) {
      const int bit = first + Group::lane();
      const unsigned votes = __ballot_sync(ALL_LANES, bit < t.count() && test(bit + 1));
      if (bit % 8 == 0 && bit < 32 * t.words())
        ((uint8*)notes.members)[bit / 8] = (uint8)(votes >> warp_lane());
    }
    Group::sync();
  }

  // Finds the first rank that does not fit in under k points. Its points inside the reference
  // become the members.
  __device__ void admit(int k) const {
    int last_rank = 0, whole = 0;
    for (int step = 1 << (31 - __clz(t.n)); ranks && step; step /= 2) {
      const int rows = count_rows([&](int row) { return is_in_whole_rank(row, last_rank + step); });
      if (rows < k) last_rank += step, whole = rows;
    }
    if (Group::lane() == 0) notes.cut[0] = last_rank, notes.cut[1] = k - whole;
    Group::sync();
    set_members([&](int level) {
      const Row point = t.points()[level];
      bool counts = is_eligible(t.sources()[level]);
#pragma unroll
      for (int j = 0; j < P; ++j) counts &= t.values(j)[point.at[j]] < t.reference(j);
      return counts;
    });
  }

  // Of equal points, the first is added first and the last is dropped last.
  __device__ void stamp(int level) const {
    bool is_kept = notes.members[(level - 1) / 32] >> (level - 1) % 32 & 1;
    if (is_kept) {
      const int first = first_dominator(t, t.points()[level], 0, level - 1, notes.members);
      is_kept = first > t.n || (!adding && t.are_equal(first, level));
      is_kept &= adding || level == t.count() || !t.are_equal(level, level + 1);
    }
    notes.stamps[level] = is_kept ? 0 : IDLE;
  }

  __device__ void find_antichain(int k) const {
    admit(k);
    for (int level = Group::lane() + 1; level <= t.n; level += Group::size()) stamp(level);
    Group::sync();
  }

  __device__ int antichain_size() const {
    return count_rows([&](int row) { return stamp_of(row) != IDLE; });
  }
  __device__ int steps(int size) const {
    const int k = notes.room();
    return size <= k || k <= 0 ? 0 : adding ? k : size - k;
  }

  // Undoes any earlier steps.
  __device__ void begin() const {
    set_members([&](int level) {
      if (notes.stamps[level] == IDLE) return false;
      return notes.stamps[level] = 0, !adding;
    });
  }

  // A team with no front of its own only keeps in step.
  __device__ void write(int size, bool* chosen) const {
    const auto is_idle = [&](int row) { return is_eligible(row) && stamp_of(row) == IDLE; };
    const int idle = count_rows(is_idle), spare = notes.room() - size;
    for (int first = 0, seen = 0; first < t.n; first += Group::size()) {
      const int row = first + Group::lane();
      int found;
      const int place = seen + Group::template prefix_sum<1>(row < t.n && is_idle(row), found);
      seen += found;
      if (row >= t.n || !chosen) continue;
      chosen[row] = !is_eligible(row) ? is_in_whole_rank(row, notes.last_rank())
                    : is_idle(row)    ? (adding ? place : idle - 1 - place) < spare
                    : steps(size)     ? (stamp_of(row) == MOVED) == adding
                                      : notes.room() > 0;
    }
  }
};

#define CHOICE_PARAMETERS                                                                       \
  const long long *sizes, long long size_step, const long long *ranks, int adding, int *digits, \
      bool *chosen
#define CHOICE \
  Choice { sizes, size_step, ranks, adding != 0, digits, chosen }

// What is asked of a chunk's fronts, and where the answers go.
struct Choice {
  const long long* sizes;
  long long size_step;
  const long long* ranks;  // by row, if whole Pareto ranks go first
  bool adding;
  int* digits;  // 0 for a front that is done, and otherwise the length of its exact values
  bool* chosen;

  __device__ int k(long long front) const { return (int)sizes[front * size_step]; }

  template <class Group>
  __device__ Selection<Group> of(long long front, const Tables& t, Word* notes) const {
    return {t, {t, notes}, ranks ? ranks + front * t.n : ranks, adding};
  }
};

// An even number of words.
template <class Group>
__device__ inline void copy(const Word* from, Word* to, int words) {
  struct alignas(16) Pair {
    Word words[2];
  };
  for (int k = Group::lane(); k < words / 2; k += Group::size())
    ((Pair*)to)[k] = ((const Pair*)from)[k];
}

template <class Group>
__device__ inline Tables copied(const Tables& t, Word* to) {
  copy<Group>(t.memory, to, t.size());
  Group::sync();
  return {to, t.n, t.shift()};
}
