// Inclusion-exclusion for a handful of boxes that share a corner, with one subset per lane.
//
// A subset's intersection is the box of its shortest sides. The terms' sizes are added up beside
// their signed sum, so that the caller can refuse a result that has lost its digits.
#pragma once

#include "support/arithmetic.hpp"
#include "support/tuning.hpp"

namespace hv::split {

// A signed sum, and the sum of its terms' sizes, which bounds its rounding.
struct Terms {
  double net, gross;
};

namespace subsets {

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

// The subsets of this many boxes fill half the registers.
constexpr size_t kInner = kLanePoints + 3, kInnerVectors = size_t(1) << (kInner - kLanePoints);

// The subsets of N boxes: their sides on one axis, or their volumes.
template <size_t N>
struct Subsets {
  static constexpr size_t kVectors = size_t(1) << (N - kLanePoints);
  Doubles of[kVectors];

  HV_INLINE static Subsets ones() {
    Subsets result;
    repeat<kVectors>(0, [&](size_t v) HV_INLINE_LAMBDA { result.of[v] = splat(1); });
    return result;
  }

  template <class Side>
  HV_INLINE static Subsets sides(Side side) {
    Subsets result;
    result.of[0] = splat(kInfinity);
    repeat<N>(0, [&](size_t i) HV_INLINE_LAMBDA {
      const Doubles own = side(i);
      if (i < kLanePoints) {
        result.of[0] = lesser(result.of[0], greater(own, load<Doubles>(kPatterns.absent[i])));
        return;
      }
      const size_t known = size_t(1) << (i - kLanePoints);
      repeat<kVectors>(0, [&](size_t v) HV_INLINE_LAMBDA {
        if (v < known) result.of[known + v] = lesser(result.of[v], own);
      });
    });
    return result;
  }

  // Subtracting neighbours first keeps the partial sums, and so their rounding, small.
  HV_INLINE Doubles alternating_sum(Doubles& gross) {
    Subsets sizes = *this;
    HV_UNROLL
    for (size_t half = kVectors / 2; half; half /= 2) {
      HV_UNROLL
      for (size_t v = 0; v < half; ++v) of[v] -= of[v + half], sizes.of[v] += sizes.of[v + half];
    }
    gross += sizes.of[0];
    return of[0];
  }
};

// The first N boxes alone. Leaves their subsets' sides in `kept`, unless that is null.
template <size_t N, class Side>
HV_INLINE Doubles inner(uint32_t axes, Side side, Doubles& gross, Subsets<N>* kept = nullptr) {
  auto volumes = Subsets<N>::ones();
  for (; axes; axes &= axes - 1) {
    const size_t j = size_t(__builtin_ctz(axes));
    const auto sides = Subsets<N>::sides([&](size_t i) HV_INLINE_LAMBDA { return side(j, i); });
    repeat<Subsets<N>::kVectors>(0, [&](size_t v) HV_INLINE_LAMBDA {
      volumes.of[v] *= sides.of[v];
      if (kept) kept->of[v] = sides.of[v];
    });
    if (kept) ++kept;
  }
  volumes.of[0][0] = 0;  // the empty subset
  return volumes.alternating_sum(gross);
}

// The inner subsets once more for each subset of the other boxes.
template <class Side>
HV_INLINE Doubles with_outer(size_t n, uint32_t axes, Side side, Doubles& gross) {
  constexpr size_t kOuter = size_t(1) << (tuning::kSubsetMax - kInner);
  const size_t count = size_t(__builtin_popcount(axes));
  Subsets<kInner> sides[kMaxObjectives];
  Doubles net[kOuter];
  alignas(kVectorBytes) double outer[kOuter][kMaxObjectives + kDoubles];
  for (size_t i = kInner; i < n; ++i) {
    double* own = outer[size_t(1) << (i - kInner)];
    for (uint32_t rest = axes; rest; rest &= rest - 1)
      *own++ = side(size_t(__builtin_ctz(rest)), i)[0];
    store(own, Doubles{});
  }
  net[0] = inner<kInner>(axes, side, gross, sides);
  for (size_t h = 1; h < size_t(1) << (n - kInner); ++h) {
    for (size_t a = 0, rest = h & (h - 1); rest && a < count; a += kDoubles)
      store(outer[h] + a,
            lesser(load<Doubles>(outer[rest] + a), load<Doubles>(outer[h - rest] + a)));
  }
  for (size_t h = 1; h < size_t(1) << (n - kInner); ++h) {
    auto volumes = Subsets<kInner>::ones();
    repeat<0>(count, [&](size_t a) HV_INLINE_LAMBDA {
      const Doubles limit = splat(outer[h][a]);
      repeat<kInnerVectors>(
          0, [&](size_t v) HV_INLINE_LAMBDA { volumes.of[v] *= lesser(limit, sides[a].of[v]); });
    });
    net[h] = volumes.alternating_sum(gross);
  }
  for (size_t half = size_t(1) << (n - kInner - 1); half; half /= 2)
    repeat<0>(half, [&](size_t h) HV_INLINE_LAMBDA { net[h] -= net[h + half]; });
  return net[0];
}

// The union of 2 to kSubsetMax boxes. side(j, i) has box i's length on axis j in every lane, and
// `axes` a bit for each axis to take.
template <size_t N = 2, class Side>
HV_INLINE Terms volume(size_t n, uint32_t axes, Side side) {
  if constexpr (N <= kInner) {
    if (n > N) return volume<N + 1>(n, axes, side);
  }
  Doubles gross{}, net;
  if constexpr (N <= kInner) {
    net = inner<N>(axes, side, gross);
  } else {
    net = with_outer(n, axes, side, gross);
  }
  return {lane_sum(net * load<Doubles>(kPatterns.sign)), lane_sum(gross)};
}

}  // namespace subsets

// The same, with box i's side on axis j at sides[i * box_step + j * axis_step].
HV_NOINLINE inline Terms volume_of_sides(const double* sides, size_t n, size_t box_step,
                                         size_t axis_step, uint32_t axes) {
  const auto side = [=](size_t j, size_t i)
                        HV_INLINE_LAMBDA { return splat(sides[i * box_step + j * axis_step]); };
  return subsets::volume(n, axes, side);
}

}  // namespace hv::split
