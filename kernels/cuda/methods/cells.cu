// The decomposition itself: boxes of either region, and the local upper bounds.
//
// One walk counts each part's cells, and a second, with the same rounds, writes them.
#include "walk/walk.cuh"

// Numbered as in hvbatch/_backends/base.py. The last is NONDOMINATED, as unpadded rows of ranks.
enum Kind { DOMINATED, NONDOMINATED, BOUNDS, RANKS };

// The upper corner of a non-empty box has the paper's property P1. With ties it may lack P2: it is
// maximal only if, on each axis, some point touches it there and lies strictly below it elsewhere.
__device__ inline bool is_maximal(const Tables& t, const Box& box) {
  Row strictly = box.upper, touching = box.upper;
  bool is_tied = false;
#pragma unroll
  for (int j = 0; j < P; ++j) {
    if ((int)box.upper.at[j] > t.n || t.values(j)[box.upper.at[j] - 1] != box.high(t, j)) continue;
    strictly.at[j] = (Rank)(t.count_under(j, box.high(t, j), false) + 1), is_tied = true;
  }
  if (!is_tied) return true;
#pragma unroll
  for (int j = 0; j < P; ++j) {
    if ((int)box.upper.at[j] <= t.n)
      touching.at[j] = (Rank)(t.count_under(j, box.high(t, j), true) + 1);
  }
#pragma unroll 1
  for (int axis = 0; axis < P; ++axis) {
    Row corner;
    bool is_at_reference = false;
#pragma unroll
    for (int j = 0; j < P; ++j) {
      corner.at[j] = j == axis ? touching.at[j] : strictly.at[j];
      is_at_reference |= j == axis && (int)strictly.at[j] > t.n;
    }
    if (!is_at_reference && last_dominator(t, corner, corner.at[LAST] - 1) == 0) return false;
  }
  return true;
}

struct Cells : Visitor {
  int kind, per_front;
  long long limit;   // per front: the most to count, or the room to write in
  long long* sizes;  // by item: its number of cells, or where they start
  double *lower, *upper;
  long long place = 0;

  __device__ void start(const Tables&, long long item) {
    place = upper ? item / per_front * limit + sizes[item] : 0;
  }

  __device__ void keep(Bookmark& mark) { mark(place); }

  __device__ void visit(const Tables& t, const Box& nondominated, bool is_cell) {
    const Box box = kind == DOMINATED ? nondominated.dominated(t) : nondominated;
#pragma unroll
    for (int j = 0; j < P; ++j) is_cell = is_cell && box.low(t, j) < box.high(t, j);
    is_cell = is_cell && (kind != BOUNDS || is_maximal(t, box));
    int cells;
    const long long at = (place + team_prefix_sum<1>(is_cell, cells)) * P;
    place += cells;
    if (kind == RANKS) {
      if (is_cell && upper) ((Row*)lower)[at / P] = box.lower, ((Row*)upper)[at / P] = box.upper;
      return;
    }
#pragma unroll
    for (int j = 0; j < P; ++j) {
      if (is_cell && lower) lower[at + j] = box.low(t, j);
      if (is_cell && upper) upper[at + j] = box.high(t, j);
    }
  }

  __device__ bool has_seen_enough() const { return !upper && place > limit; }
  __device__ void finish(long long item, bool is_due) {
    if (is_due && !upper && team_lane() == 0) sizes[item] = place;
  }
};

// Counts if `upper` is null. Otherwise writes, and pads each front's `counts` cells to `limit`.
WALK_KERNEL run(WALK_PARAMETERS, int kind, long long limit, long long* sizes,
                const long long* counts, double* lower, double* upper) {
  for (long long at = grid_lane(); upper && kind != RANKS && !resumes && at < count * limit * P;
       at += grid_lanes()) {
    const long long front = at / P / limit;
    if (at / P % limit < counts[front]) continue;
    upper[at] = FRONTS[front].reference((int)(at % P));
    if (lower) lower[at] = upper[at];
  }
  WALK((Cells{{}, kind, per_front, limit, sizes, lower, upper}));
}

// A thread per front turns the sizes of its parts into their starts.
extern "C" __global__ void gather(FRONTS_PARAMETERS, PARTS_PARAMETERS, long long* sizes,
                                  long long* counts) {
  if (FRONTS.must_wait()) return;
  for (long long front = grid_lane(); front < count; front += grid_lanes()) {
    long long total = 0;
    for (int part = 0; part < PARTS.of(FRONTS[front]); ++part) {
      const long long size = sizes[front * per_front + part];
      sizes[front * per_front + part] = total, total += size;
    }
    FRONTS.report(LARGEST_SIZE, counts[front] = total);
  }
}
