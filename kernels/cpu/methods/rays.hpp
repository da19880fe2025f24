// The inner loop of the estimator; hvbatch/_backends/rays.py explains the method.
#pragma once

#include <vector>

#include "support/arithmetic.hpp"
#include "support/batch.hpp"
#include "support/buffer.hpp"
#include "support/meter.hpp"

namespace hv {

// Advances the meter by 1 in all.
inline double mean_share(const Rays& rays, Team& team, Meter& meter) {
  constexpr size_t kVectors = 4, kLanes = kVectors * kDoubles;
  const size_t p = rays.p;
  std::vector<const double*> boxes;
  for (size_t i = 0; i < rays.n; ++i) {
    if (rays.cumulative[i] > (i ? rays.cumulative[i - 1] : 0)) boxes.push_back(rays.sides + i * p);
  }
  if (boxes.empty()) return 0;
  Buffer<double> target(p * kLanes);
  Buffer<Doubles> inverse(p * kVectors), reach(boxes.size() * kVectors);
  // A ratio this small counts for nothing, and its power stays clear of slow subnormal numbers.
  const Doubles negligible = splat(std::exp2(-400.0 / double(p)));

  Sum total;
  for (size_t first = 0, box = 0; first < rays.count; first += kLanes) {
    team.tick();
    if (first / kLanes % 256 == 255) meter.advance(256 * kLanes / double(rays.count));
    for (size_t lane = 0; lane < kLanes; ++lane) {
      const double t = double(std::min(first + lane, rays.count - 1));
      const double pick = std::min((t + rays.shift[p]) / double(rays.count), 1 - 0x1p-53);
      while (box + 1 < rays.n && rays.cumulative[box] <= pick) ++box;
      for (size_t j = 0; j < p; ++j) {
        const double turns = rays.shift[j] + t * rays.step[j],
                     phase = turns - double(int64_t(turns));
        target[j * kLanes + lane] = rays.sides[box * p + j] * (1 - std::abs(2 * phase - 1));
      }
    }
    for (size_t k = 0; k < p * kVectors; ++k) {
      inverse[k] = 1 / greater(load<Doubles>(&target[k * kDoubles]), splat(1e-300));
    }

    Doubles furthest[kVectors] = {}, covered[kVectors] = {};
    for (size_t i = 0; i < boxes.size(); ++i) {
      Doubles exit[kVectors];
      HV_UNROLL
      for (auto& lanes : exit) lanes = splat(kInfinity);
      for (size_t j = 0; j < p; ++j) {
        HV_UNROLL
        for (size_t v = 0; v < kVectors; ++v)
          exit[v] = lesser(exit[v], boxes[i][j] * inverse[j * kVectors + v]);
      }
      HV_UNROLL
      for (size_t v = 0; v < kVectors; ++v)
        furthest[v] = greater(furthest[v], reach[i * kVectors + v] = exit[v]);
    }
    HV_UNROLL
    for (auto& lanes : furthest) lanes = 1 / lanes;
    for (size_t i = 0; i < boxes.size(); ++i) {
      Doubles ratio[kVectors], power[kVectors];
      HV_UNROLL
      for (size_t v = 0; v < kVectors; ++v) {
        power[v] = ratio[v] = greater(reach[i * kVectors + v] * furthest[v], negligible);
      }
      for (int bit = 62 - __builtin_clzll(p); bit >= 0; --bit) {
        HV_UNROLL
        for (size_t v = 0; v < kVectors; ++v)
          power[v] *= p >> bit & 1 ? power[v] * ratio[v] : power[v];
      }
      HV_UNROLL
      for (size_t v = 0; v < kVectors; ++v) covered[v] += power[v];
    }
    for (size_t lane = 0; lane < std::min(kLanes, rays.count - first); ++lane) {
      total.add(1 / covered[lane / kDoubles][lane % kDoubles]);
    }
  }
  return total.value() / double(rays.count);
}

}  // namespace hv
