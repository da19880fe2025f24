// The tables of a front of up to SLOTS rows, by a crew of CREW lanes, which the launcher defines.
//
// An axis is sorted by 32-bit keys: a rounded coordinate above an index. Rounding keeps the order
// but may make ties, so only neighbours with equal keys are compared in full. The last axis goes
// first, with rows for indices. The others then take levels, which settles their true ties.
#pragma once

#include "support/groups.cuh"
#include "support/search.cuh"
#include "tables/input.cuh"
#include "tables/network.cuh"

constexpr unsigned INDEX_BITS = SLOTS - 1, ABSENT_KEY = ~INDEX_BITS;
constexpr int SPANS = (SLOTS + SPAN_BITS - 1) / SPAN_BITS;

// A crew is a whole block, or shares a warp with others.
__device__ inline int crew_lane() { return threadIdx.x % CREW; }
__device__ inline void sync_crew() { CREW > 32 ? Block::sync() : Team::sync(); }

// Measuring from one of the points spends the digits on what tells them apart.
__device__ inline unsigned rounded_key(double x, double origin) {
  const int bits = __float_as_int((float)(x - origin));
  return is_absent(x) ? ABSENT_KEY : (bits ^ (bits >> 31 | 0x80000000)) & ~INDEX_BITS;
}

// One axis by WIDTH lanes. With a `size` of 0 they only keep in step.
template <bool IS_LAST>
struct AxisSort {
  const Tables& t;
  int axis, size;

  // Until `place` has run, the values of an axis are by row.
  __device__ double by_row(int row, int j) const { return t.values(j)[row + 1]; }
  __device__ double by_index(int index) const {
    return by_row(IS_LAST ? index : t.sources()[index + 1], axis);
  }
  // Rows, or levels, by rank from 0.
  __device__ Rank* order() const { return t.levels(axis) + 1; }

  __device__ bool is_before(int a, int b) const {
    if (IS_LAST) return is_earlier(a, b, [&](int row, int j) { return by_row(row, j); });
    const long long own = order_key(by_index(a - 1)), other = order_key(by_index(b - 1));
    return own < other || (own == other && a < b);
  }

  // Returns how many of this lane's rows count.
  __device__ int sort() const {
    unsigned keys[KEYS];
    double origin = size ? by_index(0) : 0;
    origin = isfinite(origin) ? origin : 0;
#pragma unroll
    for (int k = 0; k < KEYS; ++k) {
      const int index = k * WIDTH + sorting_lane();
      keys[k] = (index < size ? rounded_key(by_index(index), origin) : ABSENT_KEY) | index;
    }
    sort_keys(keys);

    unsigned before = __shfl_up_sync(ALL_LANES, keys[KEYS - 1], 1, WIDTH);
    bool is_tied = false;
    int present = 0;
#pragma unroll
    for (int k = 0; k < KEYS; before = keys[k++]) {
      const int place = sorting_lane() * KEYS + k;
      is_tied |= place > 0 && (keys[k] ^ before) <= INDEX_BITS && keys[k] < ABSENT_KEY;
      present += keys[k] < ABSENT_KEY;
      if (place < size) order()[place] = (Rank)((keys[k] & INDEX_BITS) + !IS_LAST);
    }
    Team::sync();
    while (warp_any(is_tied)) is_tied = swap_neighbours(is_tied);
    return present;
  }

  __device__ bool swap_neighbours(bool is_tied) const {
    const int end = team_votes<WIDTH>(is_tied) ? size - 1 : 0;
    bool has_swapped = false;
#pragma unroll 1
    for (int odd = 0; odd < 2; ++odd) {
      for (int place = 2 * sorting_lane() + odd; place < end; place += 2 * WIDTH) {
        const Rank a = order()[place], b = order()[place + 1];
        if (is_before(b, a)) order()[place] = b, order()[place + 1] = a, has_swapped = true;
      }
      Team::sync();
    }
    return has_swapped;
  }

  __device__ void place() const {
    double sorted[KEYS] = {};
#pragma unroll
    for (int k = 0; k < KEYS; ++k) {
      const int rank = k * WIDTH + sorting_lane() + 1;
      if (rank > size) continue;
      const int index = order()[rank - 1];
      sorted[k] = by_index(index - !IS_LAST);
      t.points()[IS_LAST ? rank : index].at[axis] = (Rank)rank;
      if (IS_LAST) t.levels_by_row()[index] = (Rank)rank;
    }
    Team::sync();
#pragma unroll
    for (int k = 0; k < KEYS; ++k) {
      const int rank = k * WIDTH + sorting_lane() + 1;
      if (rank <= size) t.values(axis)[rank] = sorted[k];
    }
  }

  // Each lane has KEYS ranks in a row. A scan gives the mask above them, and it goes down from
  // there.
  __device__ void fill_masks(int count) const {
    int bits[KEYS];
#pragma unroll
    for (int k = 0; k < KEYS; ++k) {
      const int place = sorting_lane() * KEYS + k;
      bits[k] = place < count ? order()[place] - 1 : -1;
    }
#pragma unroll
    for (int span = 0; span < SPANS; ++span) {
      Bits under = {};
#pragma unroll
      for (int k = 0; k < KEYS; ++k) under = under ^ Bits::only(bits[k] - span * SPAN_BITS);
#pragma unroll
      for (int w = 0; w < SPAN && 32 * w < SLOTS; ++w) {
#pragma unroll
        for (int distance = 1; distance < WIDTH; distance *= 2)
          under.word[w] |= __shfl_up_sync(ALL_LANES, under.word[w], distance, WIDTH);
      }
#pragma unroll
      for (int k = KEYS - 1; k >= 0; --k) {
        const int place = sorting_lane() * KEYS + k;
        if (place < size) span_of(t.mask(axis, place + 2), span) = under;
        under = under ^ Bits::only(bits[k] - span * SPAN_BITS);
      }
      if (size && sorting_lane() < 2) span_of(t.mask(axis, sorting_lane()), span) = {};
    }
  }
};

// A crew that has no front only keeps in step.
__device__ inline void build_small(const Fronts& fronts, const Tables& t, const Input& input,
                                   bool has_front) {
  const int n = has_front ? t.n : 0, sorter = crew_lane() / WIDTH;
  const bool is_suspect = input.read(crew_lane(), CREW, n, [&](int row, const double* x) {
#pragma unroll
    for (int j = 0; j < P; ++j) t.values(j)[row + 1] = x[j];
  });
  if (is_suspect) fronts.report(IS_SUSPECT);
  for (int j = crew_lane(); j < P && has_front; j += CREW) {
    t.values(j)[0] = minus_infinity(), t.values(j)[n + 1] = input.limit(j);
    t.points()[0].at[j] = t.points()[n + 1].at[j] = t.levels(j)[0] = t.levels(j)[n + 1] = 0;
  }
  sync_crew();
  if (crew_lane() < 32) {
    const AxisSort<true> last{t, LAST, sorter == 0 ? n : 0};
    const int count = lanes_sum<WIDTH>(last.sort());
    if (has_front && crew_lane() == 0) t.count() = count;
    last.place();
  }
  sync_crew();
#pragma unroll 1
  for (int first = crew_lane() / 32 * (32 / WIDTH); first < LAST; first += CREW / WIDTH) {
    const int axis = first + sorter % (32 / WIDTH);
    const AxisSort<false> other{t, min(axis, LAST - 1), axis < LAST ? n : 0};
    other.sort(), other.place(), other.fill_masks(other.size ? t.count() : 0);
  }
  sync_crew();
}
