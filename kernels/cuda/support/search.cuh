// Step A: the points that lie strictly under a corner on every axis but the last.
//
// `members` is a mask of the points that may be found, or null for all.
#pragma once

#include "support/tables.cuh"
#include "support/warp.cuh"

// With coarse masks, a few of these will fail is_under.
__device__ inline unsigned candidates(const Tables& t, const Row& corner, int word,
                                      const unsigned* members) {
  unsigned found = members ? members[word] : ALL_LANES;
#pragma unroll
  for (int j = 0; j < LAST; ++j) found &= t.mask(j, ((corner.at[j] - 1) >> t.shift) + 1)[word];
  return found;
}

__device__ inline bool is_under(const Tables& t, int candidate, const Row& corner) {
  if (t.shift == 0) return true;
  const Row point = t.points()[candidate];
  bool is_lower = true;
#pragma unroll
  for (int j = 0; j < LAST; ++j) is_lower &= point.at[j] < corner.at[j];
  return is_lower;
}

// The lowest such level in (after, until], or n + 1.
__device__ inline int first_dominator(const Tables& t, const Row& corner, int after, int until,
                                      const unsigned* members = nullptr) {
  unsigned due = ALL_LANES << after % 32;
  for (int word = after / 32; 32 * word < until; ++word, due = ALL_LANES) {
    for (unsigned found = due & candidates(t, corner, word, members); found; found &= found - 1) {
      const int level = 32 * word + __ffs(found);
      if (level > until) break;
      if (is_under(t, level, corner)) return level;
    }
  }
  return t.n + 1;
}

// The highest such level up to `until`, or 0.
__device__ inline int last_dominator(const Tables& t, const Row& corner, int until,
                                     const unsigned* members = nullptr) {
  unsigned due = ALL_LANES >> (-until & 31);
  for (int word = (until + 31) / 32 - 1; word >= 0; --word, due = ALL_LANES) {
    for (unsigned found = due & candidates(t, corner, word, members); found;) {
      const int bit = 31 - __clz(found);
      if (is_under(t, 32 * word + bit + 1, corner)) return 32 * word + bit + 1;
      found ^= 1u << bit;
    }
  }
  return 0;
}
