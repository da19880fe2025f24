// An exact volume, with cells left closed whose gaps together stay under its rounding.
//
// The grain comes from a forecast, as the gaps add up to about a grain for each microsecond of
// work. Their true sum is checked afterwards, and a run that let them grow too large is repeated.
#pragma once

#include "split/pruned.hpp"
#include "split/solver.hpp"

namespace hv::split {

// A grain of 0 opens everything.
struct Plan {
  double grain, work;
};

inline double forecast_with(const Sides& sides, double grain, Team& team, double budget) {
  Solver solver;
  if (!grain) return solver.pose(sides).forecast(team, budget);
  Pruned sink(sides.scale(), grain, false);
  return solver.pose(sides).forecast(sink, team, budget);
}

// The quicker of the plain split and the pruned one.
HV_NOINLINE inline Plan plan_volume(const Sides& sides, Team& team) {
  double work = forecast_with(sides, 0, team, 0);
  if (work < tuning::kRoundingWorkMin / 4) return {0, work};
  const double budget = std::min(work / 256, tuning::kForecastBudgetMax);
  if ((work = forecast_with(sides, 0, team, budget)) < tuning::kRoundingWorkMin) return {0, work};
  Solver solver;
  Pruned rough(sides.scale(), std::max(solver.pose(sides).rough_size() / 16, kLeastGrain), false);
  solver.run(rough, team, nullptr);
  const double allowed = tuning::kRoundingSlack * (rough.value() - rough.slack());
  const auto grain_for = [&](double total) { return allowed * tuning::kWorkPerGrain / total; };
  if (!(grain_for(work) > kLeastGrain)) return {0, work};
  const double pruned = forecast_with(sides, grain_for(work), team, budget);
  if (pruned > tuning::kRoundingGain * work) return {0, work};
  return {grain_for(std::max(pruned, work / 1024)), pruned};
}

HV_NOINLINE inline double volume(const Sides& sides, double grain, Solver& solver, Team& team) {
  for (;;) {
    Meter meter(team, 1, [&](double budget) { return forecast_with(sides, grain, team, budget); });
    if (!(grain > kLeastGrain)) return solver.pose(sides).measure(team, &meter);
    Pruned sink(sides.scale(), grain, true);
    solver.pose(sides).run(sink, team, &meter);
    const double excess = sink.slack() / (tuning::kRoundingSlack * sink.value());
    if (excess <= 1) return sink.value();
    grain /= 4 * excess * std::sqrt(excess);
  }
}

}  // namespace hv::split
