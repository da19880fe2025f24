// The hypervolume of one front, by whichever algorithm suits its shape.
#pragma once

#include "workspace.hpp"

namespace hv {

// Anything but kAuto is for tests and for measuring the thresholds.
enum class Algorithm { kAuto, kSweep, kWalk, kSplit };

struct DominatedVolume {
  double ref;

  template <class AnyBox>
  HV_INLINE double operator()(const AnyBox& box) const {
    double volume = ref - box.upper(0);
#pragma GCC unroll 8
    for (size_t j = 1; j < box.p; ++j) volume *= box.upper(j) - box.lower(j);
    return volume;
  }
};

struct CoveredVolume {
  double ref;

  template <class AnyBox>
  HV_INLINE double operator()(const AnyBox& box) const {
    // Two products, to halve the chain of dependent multiplications.
    double even = ref - box.lower(box.p - 1), odd = box.upper(0) - box.lower(0);
#pragma GCC unroll 16
    for (size_t j = 1; j + 1 < box.p; ++j) (j % 2 ? even : odd) *= box.upper(j) - box.lower(j);
    return even * odd;
  }
};

struct CarefulDominatedVolume {
  double ref;

  template <class AnyBox>
  double operator()(const AnyBox& box) const {
    Corners corners(box);
    corners.flip_to_dominated(ref);
    return careful_volume(corners.lower, corners.upper, box.p);
  }
};

inline Algorithm choose_algorithm(size_t n, size_t p) {
  if (tuning::prefers_split(n, p)) return Algorithm::kSplit;
  return p <= 3 ? Algorithm::kSweep : Algorithm::kWalk;
}

inline double volume(Workspace& space, Team& team, Algorithm algorithm = Algorithm::kAuto) {
  Front& front = space.front;
  Ranking& ranking = space.tables.ranking;
  if (front.n == 0) return 0;
  if (std::count(front.low(), front.low() + front.p, -kInfinity)) return kInfinity;
  if (front.p == 1) return front.ref()[0] - front.low()[0];
  space.filter.apply(front);
  if (algorithm == Algorithm::kAuto) algorithm = choose_algorithm(front.n, front.p);

  if (!front.extreme) {
    if (algorithm == Algorithm::kSplit) return space.many_objectives.volume(front, team);
    if (algorithm == Algorithm::kSweep && front.p <= 3) {
      ranking.build(front, front.p - 2, team);
      return front.p == 2 ? sweep2d::volume(ranking) : space.sweep3d.volume(ranking, team);
    }
  }
  space.tables.build(front, team);
  ranking.make_finite(front);
  const auto total = [&](auto sink) {
    return Walk<decltype(sink)>(space.tables, {space.tables.masks.everyone()}, team)
        .sum(space.pool, sink);
  };
  if (front.extreme) return total(Summing<CarefulDominatedVolume, kRare>{{front.ref()[0]}});
  // Up to 8 objectives, carrying the masks along costs more than the immortal bounds do.
  if (space.tables.masks.narrow && front.p > 8) {
    return total(Summing<CoveredVolume, kMortalOnly>{{front.ref()[front.p - 1]}});
  }
  return total(Summing<DominatedVolume, kHot>{{front.ref()[0]}});
}

}  // namespace hv
