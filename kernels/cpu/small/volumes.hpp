// Hypervolumes of small fronts. The points that count decide the method, so padding changes no bit.
#pragma once

#include "small/columns.hpp"
#include "small/lanes.hpp"
#include "small/steps.hpp"

namespace hv::small {

constexpr size_t volume_max(size_t p) {
  if (p < 2 || p > tuning::kLaneVolumeAxesMax) return 0;
  return p == 2   ? tuning::kCountedSortMax
         : p == 3 ? tuning::kSmallFrontMax
                  : tuning::kLaneVolumeMax;
}

inline bool measure(const Sides<2>& sides, double& volume) { return volume = area(sides), true; }

inline bool measure(const Sides<3>& sides, double& volume) {
  Columns columns;
  return Columns::suits(sides) && (volume = columns.volume(sides), true);
}

template <size_t P, class Number>
uint64_t volumes_in(const Batch& batch, size_t first, size_t count, double* out) {
  Lanes<P> lanes;
  const auto take = [&](size_t index, double* volume) {
    size_t points = batch.rows > lanes.kMost ? batch.count_present(index) : batch.rows;
    if constexpr (P <= 3) {
      if (Sides<P> sides; points > lanes.kMost && points <= volume_max(P)) {
        if ((points = sides.template read<Number>(batch, index)) == kUnsuited) return false;
        if (points > lanes.kMost) return measure(sides, *volume);
      }
    }
    return points <= lanes.kMost && lanes.template take<Number>(batch, index, volume);
  };
  uint64_t done = 0;
  for (size_t k = 0; k < count; ++k) done |= uint64_t(take(first + k, out + k)) << k;
  return lanes.flush(), done;
}

// Writes out[k] for those of up to 64 fronts that are small enough, and returns them as bits.
template <size_t P = 2>
uint64_t volumes(const Batch& batch, size_t first, size_t count, double* out) {
  if constexpr (volume_max(P) == 0) {
    return 0;
  } else if (batch.p != P) {
    return volumes<P + 1>(batch, first, count, out);
  } else {
    const auto method = batch.single_precision ? volumes_in<P, float> : volumes_in<P, double>;
    return method(batch, first, count, out);
  }
}

}  // namespace hv::small
