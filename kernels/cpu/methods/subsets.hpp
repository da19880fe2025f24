// Inclusion-exclusion for a handful of boxes that share the origin, with one subset per lane.
#pragma once

#include "support/arithmetic.hpp"

namespace hv::subsets {

constexpr size_t kLanePoints = kDoubles == 4 ? 2 : 1;

struct LanePatterns {
  // Infinite in the lanes whose subset leaves point i out, zero in the others.
  double absent[kLanePoints][kDoubles] = {};
  double sign[kDoubles] = {};
  constexpr LanePatterns() {
    for (size_t lane = 0; lane < kDoubles; ++lane) {
      sign[lane] = __builtin_popcountll(lane) % 2 ? 1 : -1;
      for (size_t i = 0; i < kLanePoints; ++i) absent[i][lane] = lane >> i & 1 ? 0 : kInfinity;
    }
  }
};
inline constexpr LanePatterns kPatterns{};

// Multiplies this axis into every subset made by adding some of the points from Point on.
template <size_t Point, size_t N>
HV_INLINE void multiply(Doubles* volume, Doubles width, const Doubles* sides) {
  if constexpr (Point >= N) {
    *volume *= width;
  } else {
    multiply<Point + 1, N>(volume, width, sides);
    multiply<Point + 1, N>(volume + (size_t(1) << (N - 1 - Point)), lesser(width, sides[Point]),
                           sides);
  }
}

template <size_t N>
double of_size(const double* boxes, size_t stride, size_t p) {
  constexpr size_t kVectors = N > kLanePoints ? size_t(1) << (N - kLanePoints) : 1;
  Doubles volume[kVectors];
  HV_UNROLL
  for (size_t v = 0; v < kVectors; ++v) volume[v] = splat(1);
  for (size_t j = 0; j < p; ++j) {
    Doubles sides[N], width = splat(kInfinity);
    HV_UNROLL
    for (size_t i = 0; i < N; ++i) {
      sides[i] = splat(boxes[i * stride + j]);
      if (i < kLanePoints)
        width = lesser(width, greater(sides[i], load<Doubles>(kPatterns.absent[i])));
    }
    multiply<kLanePoints, N>(volume, width, sides);
  }
  constexpr size_t kUsedLanes = N < kLanePoints ? size_t(1) << N : kDoubles;
  volume[0][0] = 0;  // the empty subset
  for (size_t lane = 1; N < kLanePoints && lane < kDoubles; ++lane) {
    if (lane >= kUsedLanes) volume[0][lane] = 0;
  }
  // Subtracting neighbours first keeps the partial sums, and so their rounding, small.
  HV_UNROLL
  for (size_t half = kVectors / 2; half; half /= 2) {
    HV_UNROLL
    for (size_t v = 0; v < half; ++v) volume[v] -= volume[v + half];
  }
  return lane_sum(volume[0] * load<Doubles>(kPatterns.sign));
}

template <size_t... Size>
HV_INLINE double dispatch(const double* boxes, size_t n, size_t stride, size_t p,
                          std::index_sequence<Size...>) {
  static constexpr double (*kBySize[])(const double*, size_t, size_t) = {of_size<Size + 1>...};
  return n ? kBySize[n - 1](boxes, stride, p) : 0;
}

// The volume of the union of n <= MaxSize boxes, each a row of p widths.
template <size_t MaxSize>
double volume(const double* boxes, size_t n, size_t stride, size_t p) {
  return dispatch(boxes, n, stride, p, std::make_index_sequence<MaxSize>());
}

}  // namespace hv::subsets
