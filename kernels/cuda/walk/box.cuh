// What becomes of one bound: its box, and its children.
#pragma once

#include "support/search.cuh"

// A bound is its corner, each rank of which names a defining point. Its last place is free, and
// holds the level of its owner, or 0.
__device__ inline Row root_bound(const Tables& t, int owner) {
  Row root;
#pragma unroll
  for (int j = 0; j < P; ++j) root.at[j] = (Rank)(j < LAST ? t.n + 1 : owner);
  return root;
}

// The part of the space that a walk is confined to.
struct Scope {
  Row floor;        // only bounds above these ranks are visited, and boxes are clipped to them
  int early_until;  // points up to this level give no volume, so the nearest may kill first
  const unsigned* members;
  int early_from = 0;  // no member before this level can kill
};

struct Box {
  Row lower, upper;  // over a whole walk, these tile the non-dominated region
  Row killer;
  unsigned births;  // the axes on which the bound has a child
  int owner;

  // The box's other side along axis 0. These tile the dominated region.
  __device__ Box dominated(const Tables& t) const {
    Box other = *this;
    other.lower.at[0] = upper.at[0], other.upper.at[0] = (Rank)(t.n + 1);
    return other;
  }
  __device__ double low(const Tables& t, int j) const { return t.values(j)[lower.at[j]]; }
  __device__ double high(const Tables& t, int j) const { return t.values(j)[upper.at[j]]; }
};

// `killer_after` takes the level at which the bound was born.
template <class Search>
__device__ inline Box kill(const Tables& t, const Row& bound, const Row& floor,
                           Search killer_after) {
  Box box = {floor, bound, {}, 0, (int)bound.at[LAST]};
  Row others = floor;  // per axis, the highest rank among the other axes' defining points
#pragma unroll
  for (int j = 0; j < LAST; ++j) {
    const Row defining = t.points()[t.levels(j)[bound.at[j]]];
#pragma unroll
    for (int k = 0; k < P; ++k) {
      if (k != j) others.at[k] = (Rank)max((int)others.at[k], (int)defining.at[k]);
    }
    box.lower.at[j + 1] = others.at[j + 1];
  }
  const int level = killer_after(box.lower.at[LAST]);
  box.upper.at[LAST] = (Rank)level;
  box.killer = t.points()[level];
#pragma unroll
  for (int j = 0; j < LAST; ++j) box.births |= (unsigned)(box.killer.at[j] > others.at[j]) << j;
  return box;
}

__device__ inline Box kill(const Tables& t, const Row& bound, const Scope& scope) {
  return kill(t, bound, scope.floor, [&](int born) {
    const bool is_first = born == (int)scope.floor.at[LAST];
    const int early =
        is_first ? last_dominator(t, bound, scope.early_until, scope.members, scope.early_from) : 0;
    return early ? early : first_dominator(t, bound, born, t.count(), scope.members);
  });
}
