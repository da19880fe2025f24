// The choice between the walk and the split, by the work that each would take on this front.
//
// Forecasts count steps and never read a clock, so the front alone decides.
#pragma once

#include "functions/workspace.hpp"
#include "split/rounding.hpp"

namespace hv {

// kPoints asks about the front's own points, kNewPoints about others.
enum class Job { kVolume, kThinVolume, kGradient, kPoints, kNewPoints };

// Whether a job other than the volume may go to the split.
inline bool may_split(const Front& front) {
  return front.p >= tuning::kForecastAxesMin || front.algorithm == Algorithm::kSplit;
}

inline bool fits_split(const Front& front) {
  return front.n && front.n <= tuning::kShortRankMax &&
         !(front.extreme && front.is_unbounded(front.low()));
}

// Whether a job on points is large enough to find their neighbours by a tree.
inline bool has_neighbourhoods(const Front& front, size_t least) {
  if (front.p < 3 || front.p > 4 || front.extreme || front.n == 0 || front.n >= 1 << 24)
    return false;
  return front.algorithm == Algorithm::kAuto ? front.n >= least
                                             : front.algorithm == Algorithm::kNeighbours;
}

// The work of a job by each method, which needs the sides or the tables.
struct Forecasts {
  Meter::Forecast by_split, by_walk;
};

// Returns the work of the volume by the split, and leaves its grain in the workspace.
inline double plan_volume(Workspace& space, Team& team) {
  const split::Plan plan = split::plan_volume(space.sides, team);
  return space.grain = plan.grain, plan.work;
}

// Needs the sides, and builds the tables unless the split's work is slight. The split's forecast is
// far more reliable than the walk's, which is often too low, so the walk has to win twice.
inline bool is_split_quicker(Workspace& space, Team& team, const Forecasts& work) {
  const bool is_many = space.front.p >= tuning::kTiedForecastAxesMin;
  double by_split = work.by_split(0);
  if (is_many && by_split < tuning::kForecastWorkMin) return true;
  space.tables.build_from_ranking(team);
  const double care = space.front.extreme ? tuning::kCarefulWalkCost : 1;
  double by_walk = care * work.by_walk(0), budget = 0;
  for (const double share : tuning::kForecastShares) {
    // The first forecast is a few descents, and may be far off either way.
    if (by_walk > (budget ? 1 : 8) * by_split) break;
    const double most = budget || !is_many ? by_walk / 16 : by_walk;
    const double more = std::min({share * by_split, most, tuning::kForecastBudgetMax});
    if (more < 2 * budget) break;
    by_walk = care * work.by_walk(budget = more);
    if (by_walk > by_split / 4) by_split = work.by_split(budget / 4);
  }
  return by_walk > by_split;
}

// Ranks the front, and builds space.sides if it returns true, or else space.tables. Without `own`
// forecasts, a job on points is taken to ask about each of the front's.
HV_NOINLINE inline bool prepare_split(Workspace& space, Team& team, Job job,
                                      const Forecasts* own = nullptr) {
  const Front& front = space.front;
  Ranking& ranking = space.tables.ranking;
  const size_t n = front.n, p = front.p;
  ranking.build(front, p - 1, team);
  // Ties multiply the bounds, and let boxes cover each other.
  const bool is_free = front.algorithm == Algorithm::kAuto, is_tied = 2 * ranking.ties > n;
  bool is_split = front.algorithm == Algorithm::kSplit, is_open = false;
  const bool is_volume = job <= Job::kThinVolume;
  if (is_free && is_volume) {
    is_split =
        n <= tuning::split_max(p) || (job == Job::kThinVolume && p >= tuning::kThinSplitAxesMin);
    is_open = p >= (is_tied ? tuning::kTiedForecastAxesMin : tuning::kForecastAxesMin);
  } else if (is_free && may_split(front)) {
    is_open = true, is_split = n <= tuning::kSplitPointsMax;
  } else if (is_free && job >= Job::kPoints) {
    is_open = is_tied && n >= tuning::tied_forecast_min(p) &&
              (job == Job::kNewPoints || p > tuning::kTiedForecastAxesMin);
  }
  if ((!is_split && !is_open) || !fits_split(front) || (front.extreme && job == Job::kGradient))
    return space.tables.build_from_ranking(team), false;
  // A gradient depends on how ties are broken.
  space.sides.build(ranking, front.extreme, job != Job::kGradient), space.grain = 0;
  const bool is_planned =
      is_volume && p >= tuning::kForecastAxesMin && n * p >= tuning::kUnplannedSidesMax;
  const double planned = is_planned ? plan_volume(space, team) : 0;
  if (is_split) return true;

  const auto by_split = [&](double budget) {
    if (planned > (budget ? tuning::kRoundingWorkMin : 0)) return planned;
    if (job >= Job::kPoints)
      return split::forecast_points(space.sides, split::any_other, team, budget);
    return (job == Job::kGradient ? tuning::kSplitGradientCost : 1) *
           space.solver.pose(space.sides).forecast(team, budget);
  };
  const auto by_walk = [&](double budget) {
    const double walks = job >= Job::kPoints     ? tuning::kWalkPointsCost
                         : job == Job::kGradient ? tuning::kWalkGradientCost
                                                 : 1;
    const Walk walk = Walk::of(space.tables, {space.tables.masks.everyone()}, team);
    return walks * forecast_walk(walk, team, budget);
  };
  return is_split_quicker(space, team,
                          own ? *own : Forecasts{std::cref(by_split), std::cref(by_walk)});
}

}  // namespace hv
