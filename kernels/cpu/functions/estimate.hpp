// Estimates by the split, cut short. An exact answer takes their place wherever it comes sooner.
#pragma once

#include "functions/contributions.hpp"
#include "functions/volume.hpp"
#include "split/narrowing.hpp"

namespace hv {

// The walk's work, where it may be the quicker exact method. Needs the ranking.
class WalkForecast {
 public:
  WalkForecast(Tables& tables, Team& team) : tables_(tables), team_(team) {}

  double operator()(double budget) {
    if (tables_.ranking.p >= tuning::kForecastAxesMin) return kInfinity;
    if (!std::exchange(has_tables_, true)) tables_.build_from_ranking(team_);
    return forecast_any_size(Walk::of(tables_, {tables_.masks.everyone()}, team_), team_, budget);
  }

 private:
  Tables& tables_;
  Team& team_;
  bool has_tables_ = false;
};

// For a front that reduce_front() has left. NaN if only sampling can serve.
inline split::Estimate estimate_reduced(Workspace& space, Team& team, Aim aim, Dice dice,
                                        bool is_thin) {
  const Front& front = space.front;
  const auto exactly = [&] { return split::Estimate{volume_of_reduced(space, team, is_thin), 0}; };
  const bool is_free = front.algorithm == Algorithm::kAuto;
  if (front.p <= 3 || (is_free && front.n <= tuning::kExactEstimateMax)) return exactly();
  space.tables.ranking.build(front, front.p - 1, team);
  WalkForecast by_walk(space.tables, team);
  if (is_free && (front.p <= tuning::kExactEstimateAxesMax || front.n > tuning::kExactMaskMax) &&
      by_walk(0) < tuning::kExactWorkPerPoint * double(front.n))
    return exactly();
  if (!fits_split(front)) {
    const double rays = aim.work ? aim.work : tuning::ray_work(front.n, front.p, aim.rtol);
    return by_walk(std::min(rays / 64, 1e8)) < rays ? exactly() : split::Estimate{kNaN, kNaN};
  }
  space.sides.build(space.tables.ranking, front.extreme, true);
  const auto exact_work = [&](double budget) {
    if (!is_free) return kInfinity;
    const double walk = by_walk(budget);
    if (budget < tuning::kSplitForecastMin) return walk;
    return std::min(walk, split::forecast_with(space.sides, 0, team, budget));
  };
  const auto found =
      split::estimate(space.solver.pose(space.sides), aim, dice, exact_work, team, 1);
  return found ? *found : exactly();
}

// `samples` is the effort if aim.rtol is 0: that many rays would take as long.
inline split::Estimate estimate_volume(Workspace& space, Team& team, double rtol, double samples,
                                       Dice dice) {
  Front& front = space.front;
  if (front.n == 0) return {0, 0};
  if (std::count(front.low(), front.low() + front.p, -kInfinity)) return {kInfinity, 0};
  const Units units(front, team, Resolves::kBoxes);
  const Reduced reduced = reduce_front(space, team);
  const Aim aim{rtol, rtol ? 0 : tuning::kRayCost * samples * double(front.n * front.p)};
  const split::Estimate rest = estimate_reduced(space, team, aim, dice, reduced.is_thin);
  return {units.volume(reduced.volume + rest.value), units.volume(rest.error)};
}

// Writes values[row] and errors[row] for the points that count.
inline void estimate_contributions(Workspace& space, Team& team, double rtol, Dice dice,
                                   double* values, double* errors) {
  const Front& front = space.front;
  const size_t n = front.n;
  const bool is_free = front.algorithm == Algorithm::kAuto;
  if (front.p <= tuning::kExactEstimateAxesMax || !fits_split(front) ||
      (is_free && n <= tuning::kExactEstimateMax))
    return contributions(space, team, values);

  const Units units(space.front, team);
  Ranking& ranking = space.tables.ranking;
  ranking.build(front, front.p - 1, team);
  space.sides.build(ranking, front.extreme, true);
  const split::Sides& sides = space.sides;
  const split::Rivals rivals = split::any_other;
  std::vector<double> seeds(n);
  std::generate(seeds.begin(), seeds.end(), [&] { return dice.roll(); });
  const auto estimate_one = [&](split::Solver& solver, size_t i) {
    solver.pose(sides, split::about_point(sides, i, rivals));
    const auto exact = [&](double budget) {
      return budget < tuning::kSplitForecastMin ? kInfinity : solver.forecast(team, budget);
    };
    auto found = split::estimate(solver, {rtol, 0}, Dice(seeds[i]), exact, team, 1 / double(n));
    return found ? *found : split::Estimate{solver.measure(team, nullptr), 0};
  };
  const auto emit = [&](size_t position, double value, double error = 0) {
    const size_t row = front.row(ranking.source()[position]);
    values[row] = units.volume(value), errors[row] = units.volume(error);
  };

  // One walk serves all points. A few of them tell what the estimates would take.
  if (is_free && front.p < tuning::kForecastAxesMin) {
    constexpr size_t kTried = 4;
    WalkForecast by_walk(space.tables, team);
    double work = tuning::kLeastEstimateWork * double(n);
    const auto is_walk_quicker = [&] {
      return tuning::kWalkPointsCost * by_walk(work / 256) < work;
    };
    bool walks = is_walk_quicker();
    if (!walks) {
      const double before = space.solver.work_done();
      repeat<0>(kTried,
                [&](size_t k) { estimate_one(space.solver, (2 * k + 1) * n / (2 * kTried)); });
      work = (space.solver.work_done() - before) * double(n) / kTried, walks = is_walk_quicker();
    }
    if (walks) return void(for_each_contribution(space, team, 1, emit));
  }
  Meter meter(team, 1);
  split::share_questions(n, team, [&](split::Solver& solver, size_t first, size_t end) {
    for (size_t i = first; i < end; ++i) {
      const split::Estimate found = estimate_one(solver, i);
      emit(i, found.value, found.error), meter.advance(1 / double(n));
    }
  });
}

}  // namespace hv
