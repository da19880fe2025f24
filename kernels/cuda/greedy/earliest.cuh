// A coarse grid over the axes before the last, with the first member under each cell's top corner.
//
// Members only leave, so no earlier one can kill a bound in that cell. A search down the levels
// that finds nothing would otherwise read the whole front's masks.
#pragma once

#include "support/search.cuh"

struct Earliest {
  static constexpr int BITS = 14 / LAST, CELLS = 1 << BITS * LAST;  // within plan.py's GRID_CELLS

  int* levels;  // null where fronts are too small to need them

  __device__ static int shift(const Tables& t) { return max(32 - __clz(t.n) - BITS, 0); }

  __device__ void find(const Tables& t, int cell, const unsigned* members) const {
    Row corner = {};
#pragma unroll
    for (int j = 0; j < LAST; ++j) {
      const int step = cell >> BITS * j & ((1 << BITS) - 1);
      if (step << shift(t) > t.n) return;
      corner.at[j] = (Rank)min((step + 1) << shift(t), t.n + 1);
    }
    levels[cell] = first_dominator(t, corner, 0, t.count(), members);
  }

  __device__ int for_bound(const Tables& t, const Row& bound) const {
    if (!levels) return 0;
    int cell = 0;
#pragma unroll
    for (int j = 0; j < LAST; ++j) cell |= (bound.at[j] - 1) >> shift(t) << BITS * j;
    return levels[cell];
  }
};
