// The choice between the walk and the split, by the work that each would take on this front.
//
// Forecasts count steps and never read a clock, so the front alone decides.
#pragma once

#include "functions/workspace.hpp"

namespace hv {

enum class Job { kVolume, kThinVolume, kGradient, kPoints };

// Whether a job other than the volume may go to the split.
inline bool may_split(const Front& front) {
  return front.p >= tuning::kForecastAxesMin || front.algorithm == Algorithm::kSplit;
}

// Needs the sides, and builds the tables if it comes to them. The split's forecast is far more
// reliable than the walk's, which is often too low, so the walk has to win twice.
inline bool is_split_quicker(Workspace& space, Team& team, Job job) {
  const auto split_work = [&](double budget) {
    if (job == Job::kPoints)
      return split::forecast_points(space.sides, split::any_other, team, budget);
    return (job == Job::kGradient ? tuning::kSplitGradientCost : 1) *
           space.solver.forecast(space.sides, {}, team, budget);
  };
  double by_split = split_work(0);
  if (by_split < tuning::kForecastWorkMin) return true;
  space.tables.build_from_ranking(team);
  const double walks = job == Job::kPoints     ? tuning::kWalkPointsCost
                       : job == Job::kGradient ? tuning::kWalkGradientCost
                                               : 1;
  double by_walk = walks * forecast_walk(space.tables, team, 0);
  for (const double share : tuning::kForecastShares) {
    if (by_walk > by_split) return true;
    const double budget = std::min(share * by_split, tuning::kForecastBudgetMax);
    by_walk = walks * forecast_walk(space.tables, team, std::min(budget, by_walk));
    if (by_walk > by_split / 16) by_split = split_work(budget / 4);
  }
  return by_walk > by_split;
}

// Ranks the front, and builds space.sides if it returns true, or else space.tables.
HV_NOINLINE inline bool prepare_split(Workspace& space, Team& team, Job job) {
  const Front& front = space.front;
  Ranking& ranking = space.tables.ranking;
  const size_t n = front.n, p = front.p;
  ranking.build(front, p - 1, team);
  bool is_split = front.algorithm == Algorithm::kSplit, is_open = false;
  if (front.algorithm == Algorithm::kAuto && job <= Job::kThinVolume) {
    is_split =
        n <= tuning::split_max(p) || (job == Job::kThinVolume && p >= tuning::kThinSplitAxesMin);
    // Ties multiply the bounds, and let boxes cover each other.
    is_open = p >= (2 * ranking.ties > n ? tuning::kTiedForecastAxesMin : tuning::kForecastAxesMin);
  } else if (front.algorithm == Algorithm::kAuto) {
    is_open = may_split(front), is_split = is_open && n <= tuning::kSplitPointsMax;
  }
  if ((!is_split && !is_open) || front.extreme || n == 0 || n > tuning::kShortRankMax)
    return space.tables.build_from_ranking(team), false;
  space.sides.build(ranking, job != Job::kGradient);  // which depends on how ties are broken
  return is_split || is_split_quicker(space, team, job);
}

}  // namespace hv
