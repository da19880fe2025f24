// The values of a front's points as doubles.
#pragma once

#include "greedy/selection.cuh"
#include "support/sums.cuh"
#include "walk/measure.cuh"

// Two values further apart than this share of the larger are in their true order: each has at most
// two roundings per objective, and 7 from its sum.
constexpr double ROUNDING_SHARE = 0x1p-45;
// More than underflow takes from a value, with widths of up to 2^600 multiplied in after it.
constexpr double UNDERFLOW_LOSS = 0x1p-400;

// The least rounded value that is certain to stand for more than this one does.
__device__ inline double surely_above(double value) {
  return value * (1 + 2 * ROUNDING_SHARE) + 2 * UNDERFLOW_LOSS;
}

struct RoundedValues {
  Sum* sums;  // by level

  // Whether these values can serve the points that are in play.
  __device__ bool start(const Tables& t, const int* stamps) {
    Spans spans;
    for (int j = 0; j < P; ++j) {
      int lowest = t.n;
      for (int level = team_lane() + 1; level <= t.count(); level += LANES) {
        if (stamps[level] != IDLE) lowest = min(lowest, (int)t.points()[level].at[j]);
      }
      spans.include(t.reference(j) - t.values(j)[team_min(lowest)]);
    }
    return !spans.are_extreme();
  }

  __device__ void clear(int level) { sums[level] = {}; }
  __device__ void add(const Tables& t, const Box& box, bool counts) {
    credit(sums, box.owner, counts ? measure(t, box, false) : 0);
  }
  __device__ void settle(int level) { sums[level] = {sums[level].value(), 0}; }

  __device__ int compare(int level, int other) const {
    // Doubles that are not negative sort as their bits do.
    const long long a = __double_as_longlong(sums[level].total);
    const long long b = __double_as_longlong(sums[other].total);
    return (a > b) - (a < b);
  }
  __device__ bool is_certain(int level, int other) const {
    const double a = sums[level].total, b = sums[other].total;
    return fmax(a, b) >= surely_above(fmin(a, b));
  }
};
