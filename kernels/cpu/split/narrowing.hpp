// How fine a grain a question needs.
//
// The work grows as some power of 1 / grain, and coarse runs show which. They cost a small part of
// the last run, and are thrown away: a run that reported on itself would stop on lucky errors.
#pragma once

#include "split/pruned.hpp"
#include "split/solver.hpp"

namespace hv::split {

// The runs on one question so far.
class Narrowing {
 public:
  double grain = 0;

  double work() const { return work_; }
  // The next run, at `grain`, is long enough to share.
  bool is_long() const { return work_ * std::pow(last_grain_ / grain, power_) > tuning::kLongRun; }

  void record(double work) {
    if (work_ && last_grain_ > 2 * grain)
      power_ = std::clamp(std::log(work / work_) / std::log(last_grain_ / grain), 0.1, 0.9);
    work_ = work, last_grain_ = grain;
  }

  // The standard error of the run just made.
  double error_of(const Pruned& run) {
    const double each = std::max(run.variance_each(variance_each_), tuning::kGambleVarianceMin);
    return run.standard_error(std::exchange(variance_each_, each));
  }

  // Each of these relates a factor by which the grain shrinks to one by which something else does.
  double work_for(double finer) const { return std::pow(finer, power_); }
  double finer_for_work(double more) const { return std::pow(more, 1 / power_); }
  // The variance is a grain squared for each of the gambles, whose number grows as the work does.
  double finer_for_error(double less) const { return std::pow(less, 1 / (1 - power_ / 2)); }

 private:
  double work_ = 0, last_grain_ = 0, power_ = 0.7, variance_each_ = tuning::kGambleVariance;
};

struct Estimate {
  double value, error;
};

// Estimates the question that the solver holds. Returns nothing once the exact answer is the
// cheaper; `exact` forecasts its work. The job is `share` of the front's.
HV_NOINLINE inline std::optional<Estimate> estimate(Solver& solver, Aim aim, Dice dice,
                                                    const Meter::Forecast& exact, Team& team,
                                                    double share) {
  using tuning::kLastStep, tuning::kPilotGrowth;
  Meter meter(team, share);
  meter.expect(0);
  Narrowing runs;
  runs.grain = solver.rough_size() / tuning::kFirstGrains;
  for (bool is_last = false; runs.grain > kLeastGrain;) {
    solver.prepare(runs.grain, team);
    Pruned sink(solver.scale(), runs.grain, runs.is_long(), Dice(dice.roll()));
    runs.record(solver.run(sink, team, &meter));
    const Estimate found{sink.value(), runs.error_of(sink)};
    if (!std::isfinite(found.value)) break;
    const bool is_close = aim.work || found.error <= aim.rtol * found.value;
    if (found.error == 0 || (is_last && is_close)) return found;

    const double room = aim.work / runs.work();
    const double allowed = tuning::kErrorMargin * aim.rtol * std::max(found.value, found.error);
    const double finer = aim.work ? std::min(runs.finer_for_work(room), room * room)
                                  : runs.finer_for_error(found.error / allowed);
    const double least = is_last || aim.work ? 1 : 0.5;
    is_last = finer <= kLastStep;
    const double step = is_last
                            ? std::max(finer, least)
                            : std::min({finer / (kLastStep / 2), runs.finer_for_work(kPilotGrowth),
                                        tuning::kPilotStepMax});
    const double next = runs.work() * runs.work_for(step);
    double left = runs.work() * runs.work_for(finer);
    if (next > tuning::kForecastWorkMin) {
      const double exactly = exact(std::min(next / 64, tuning::kForecastBudgetMax));
      if (exactly < std::min(kPilotGrowth * next, 1.5 * left)) break;
      left = std::min(left, exactly);
    }
    meter.expect(aim.work ? 0 : left);
    runs.grain /= step;
  }
  return {};
}

}  // namespace hv::split
