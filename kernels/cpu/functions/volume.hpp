// The hypervolume of one front, by whichever algorithm suits its shape.
#pragma once

#include "functions/workspace.hpp"

namespace hv {

struct DominatedVolume {
  static constexpr bool kUnrolled = true;
  double ref;

  template <class AnyBox>
  HV_INLINE double operator()(const AnyBox& box) const {
    double volume = ref - box.upper(0);
    repeat<AnyBox::kAxes>(box.p - 1, [&](size_t j) HV_INLINE_LAMBDA {
      volume *= box.upper(j + 1) - box.lower(j + 1);
    });
    return volume;
  }
};

struct CoveredVolume {
  static constexpr bool kUnrolled = true;
  double ref;

  template <class AnyBox>
  HV_INLINE double operator()(const AnyBox& box) const {
    // Two products, to halve the chain of dependent multiplications.
    double even = ref - box.lower(box.p - 1), odd = box.upper(0) - box.lower(0);
    repeat<AnyBox::kAxes>(box.p - 1, [&](size_t j) HV_INLINE_LAMBDA {
      if (j) (j % 2 ? even : odd) *= box.upper(j) - box.lower(j);
    });
    return even * odd;
  }
};

inline double volume(Workspace& space, Team& team, Algorithm algorithm = Algorithm::kAuto) {
  Front& front = space.front;
  Ranking& ranking = space.tables.ranking;
  if (front.n == 0) return 0;
  if (std::count(front.low(), front.low() + front.p, -kInfinity)) return kInfinity;
  if (front.p == 1) return front.ref()[0] - front.low()[0];
  space.filter.apply(front);
  if (algorithm == Algorithm::kAuto) algorithm = tuning::choose_algorithm(front.n, front.p);

  if (!front.extreme) {
    if (algorithm == Algorithm::kSplit) return space.many_objectives.volume(front, team);
    if (algorithm == Algorithm::kSweep && front.p <= 3) {
      ranking.build(front, front.p - 2, team);
      return front.p == 2 ? sweep2d::volume(ranking) : space.sweep3d.volume(ranking, team);
    }
  }
  space.tables.build(front, team);
  ranking.make_finite(front);
  const Scope scope{space.tables.masks.everyone()};
  if (front.extreme) {
    return sum_over_corners(space.tables, scope, space.pool, team, [&](Corners& box) {
      box.flip_to_dominated(front.ref()[0]);
      return careful_volume(box.lower, box.upper, box.p);
    });
  }
  // Up to 8 objectives, carrying the masks along costs more than the bounds without a killer do.
  if (space.tables.masks.narrow && front.p > 8) {
    return sum_over_boxes<Bounds::kKilled>(space.tables, scope, space.pool, team,
                                           CoveredVolume{front.ref()[front.p - 1]});
  }
  return sum_over_boxes(space.tables, scope, space.pool, team, DominatedVolume{front.ref()[0]});
}

}  // namespace hv
