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
  return split::volume_of_sides(sides, front.n, 1, kStep, ~0u >> (32 - front.p));
}

inline double volume_by_split(Workspace& space, Team& team) {
  const split::Sides& sides = space.sides;
  Meter meter(team, 1,
              [&](double budget) { return split::Solver().forecast(sides, {}, team, budget); });
  return space.solver.measure(sides, sides.scale(), {}, team, &meter);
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

inline double volume_as_scaled(Workspace& space, Team& team) {
  Front& front = space.front;
  Ranking& ranking = space.tables.ranking;
  const bool is_free = !front.extreme && front.algorithm == Algorithm::kAuto;
  if (is_free && front.p > 2) merge_alike_axes(front, team);
  if (front.p == 1) return front.ref()[0] - front.low()[0];
  const auto is_tiny = [&] {
    return is_free && front.n <= std::min(tuning::kSubsetMax, tuning::split_max(front.p));
  };
  if (is_tiny()) return volume_by_subsets(front);
  if (front.p <= 3 && !front.extreme && front.algorithm <= Algorithm::kSweep) {
    ranking.build(front, front.p - 2, team);
    return front.p == 2 ? sweep2d::volume(ranking) : space.sweep3d.volume(ranking, team);
  }
  double above = 0;
  const std::optional<size_t> axis = is_free ? thin_axis(front) : std::nullopt;
  if (axis) {
    above = space.thin_sweep.take_volume(front, *axis, team);
    if (is_tiny()) return front.n ? above + volume_by_subsets(front) : above;
  }
  if (front.n > tuning::kFilterMin && front.p >= tuning::kTiedForecastAxesMin && !axis)
    keep_antichain(space, team);
  const bool is_split = prepare_split(space, team, axis ? Job::kThinVolume : Job::kVolume);
  return above + (is_split ? volume_by_split(space, team) : volume_by_walk(space, team));
}

inline double volume(Workspace& space, Team& team) {
  Front& front = space.front;
  if (front.n == 0) return 0;
  if (std::count(front.low(), front.low() + front.p, -kInfinity)) return kInfinity;
  const Units units(front, team);
  if (front.p > 1) space.filter.apply(front);
  return units.volume(volume_as_scaled(space, team));
}

}  // namespace hv
