// Walks that credit each box to a point, clipped to what that point dominates.
//
// Every term is non-negative, so a tiny result is as accurate as a large one.
#pragma once

#include "walk/partials.cuh"

template <int AXES>
struct Crediting : Visitor {
  Partials partials;
  Sum* own = nullptr;  // by level
  bool extreme = false;

  __device__ explicit Crediting(const Partials& room) : partials(room) {}

  __device__ void start(const Tables& t, long long item) {
    own = partials.of(t, item, 1), extreme = is_extreme(t, AXES);
  }
  __device__ void clear(const Tables& t) { Partials::clear(t, own, 1); }
};

// A thread per row adds up its parts.
extern "C" __global__ void gather(FRONTS_PARAMETERS, PARTS_PARAMETERS, PARTIALS_PARAMETERS,
                                  double* out) {
  if (FRONTS.must_wait()) return;
  for (long long at = grid_lane(); at < (long long)count * n; at += grid_lanes()) {
    const Tables t = FRONTS[at / n];
    out[at] = PARTIALS.total(t, at / n, 1, 0, t.levels_by_row()[at % n]);
  }
}
