// The hypervolume of one front, by whichever algorithm suits it.
#pragma once

#include "functions/choice.hpp"
#include "functions/nondominated.hpp"
#include "ranks/alike.hpp"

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

inline double volume_by_subsets(const Front& front) {
  constexpr size_t kStep = round_up(tuning::kSubsetMax, kDoubles);
  double sides[kMaxObjectives * kStep], first = 1;
  repeat<0>(front.p, [&](size_t j) {
    for (size_t i = 0; i < front.n; i += kDoubles)
      store(sides + j * kStep + i, front.ref()[j] - load<Doubles>(front.column(j) + i));
    first *= sides[j * kStep];
  });
  if (front.n == 1) return first;
  return split::volume_of_sides(sides, front.n, 1, kStep, ~0u >> (32 - front.p)).net;
}

inline double volume_by_walk(Workspace& space, Team& team) {
  const Front& front = space.front;
  Ranking& ranking = space.tables.ranking;
  ranking.make_finite(front);
  if (front.extreme) {
    return sum_over_corners(space.tables, space.pool, team, [&](Corners& box) {
      box.flip_to_dominated(front.ref()[0]);
      return careful_volume(box.lower, box.upper, box.p);
    });
  }
  return sum_over_boxes(space.tables, space.pool, team, DominatedVolume{front.ref()[0]});
}

inline bool is_tiny(const Front& front) {
  return !front.extreme && front.algorithm == Algorithm::kAuto &&
         front.n <= std::min(tuning::kSubsetMax, tuning::split_max(front.p));
}

struct Reduced {
  double volume = 0;  // of what the front has lost
  bool is_thin = false;
};

// Takes away the points, axes and levels that are cheap to do without.
HV_INLINE Reduced reduce_front(Workspace& space, Team& team) {
  Front& front = space.front;
  if (front.p > 1) space.filter.apply(front), space.repeats.apply(front);
  const bool is_free = !front.extreme && front.algorithm == Algorithm::kAuto;
  if (is_free && front.p > 2) merge_alike_axes(front, team);
  if (front.p <= 3 || is_tiny(front)) return {};
  if (const std::optional<size_t> axis = is_free ? thin_axis(front) : std::nullopt)
    return {space.thin_sweep.take_volume(front, *axis, team), true};
  if (front.n > tuning::kFilterMin && front.p >= tuning::kTiedForecastAxesMin)
    keep_antichain(space, team);
  return {};
}

inline double volume_of_reduced(Workspace& space, Team& team, bool is_thin) {
  const Front& front = space.front;
  Ranking& ranking = space.tables.ranking;
  if (front.n == 0) return 0;
  if (front.p == 1) return front.ref()[0] - front.low()[0];
  if (is_tiny(front)) return volume_by_subsets(front);
  if (front.p <= 3 && !front.extreme && front.algorithm <= Algorithm::kSweep) {
    ranking.build(front, front.p - 2, team, Ranking::Ties::kByRow);
    return front.p == 2 ? sweep2d::volume(ranking) : space.sweep3d.volume(ranking, team);
  }
  if (!prepare_split(space, team, is_thin ? Job::kThinVolume : Job::kVolume))
    return volume_by_walk(space, team);
  return split::volume(space.sides, space.grain, space.solver, team);
}

inline double volume(Workspace& space, Team& team) {
  Front& front = space.front;
  if (front.n == 0) return 0;
  if (std::count(front.low(), front.low() + front.p, -kInfinity)) return kInfinity;
  const Units units(front, team, Resolves::kBoxes);
  const Reduced reduced = reduce_front(space, team);
  return units.volume(reduced.volume + volume_of_reduced(space, team, reduced.is_thin));
}

}  // namespace hv
