// Subset selection on one front.
#pragma once

#include "functions/contributions.hpp"
#include "functions/nondominated.hpp"
#include "functions/values.hpp"
#include "methods/best_subset.hpp"

namespace hv {

// Whether most points have a box as large as another's, as on lattices and other symmetric fronts.
// Their values tie too, and bounds cannot settle a tie.
inline bool is_symmetric(const Front& front, Buffer<double>& scratch, Team& team) {
  const size_t n = front.n;
  double *size = scratch.reserve(2 * n), *sorted = size + n, point[kMaxObjectives];
  for (size_t i = 0; i < n; ++i)
    front.copy_point(i, point), size[i] = careful_volume(point, front.ref(), front.p);
  Buffer<uint32_t> order(n);
  argsort(size, n, range_of(size, n), order.data(), sorted, team);
  size_t ties = 0;
  for (size_t i = 1; i < n; ++i) ties += sorted[i] - sorted[i - 1] < kRoundingShare * sorted[i];
  return 2 * ties > n;
}

inline bool suits_bounds(Workspace& space, Team& team, bool adding, size_t steps, double rtol) {
  const Front& front = space.front;
  if ((adding ? steps : front.n) > tuning::kShortRankMax || front.is_unbounded(front.low()))
    return false;
  if (front.algorithm != Algorithm::kAuto) return front.algorithm == Algorithm::kSplit;
  return tuning::selects_by_bounds(front.n, front.p, adding, steps, rtol > 0) &&
         (rtol || !is_symmetric(front, space.numbers, team));
}

// Marks the points that move, and shows the progress.
class Moves {
 public:
  // `start` is the share of the work that came before the first step.
  Moves(Team& team, bool adding, size_t steps, bool* chosen, double start = 0)
      : team_(team),
        meter_(team, 1),
        adding_(adding),
        steps_(steps),
        chosen_(chosen),
        start_(start) {}

  std::function<void(size_t)> of(const Antichain& points) {
    return [this, &points](size_t i) {
      chosen_[points.row[i]] = adding_;
      if (++made_ % 64 && points.p <= 4) return;
      // The first points to be added make most values stale, but each makes values dearer.
      const double part = double(made_) / double(steps_);
      const double power = std::max(0.5, double(points.p) / 8);
      const double done = adding_ ? std::pow(part, power) : start_ + (1 - start_) * part;
      meter_.advance(done - std::exchange(shown_, done));
    };
  }

  void run(const Antichain& points, Values& values) {
    // The first drop by bounds may take for ever, so it counts while it lasts.
    if (values.gives_bounds() && !adding_)
      meter_.advance(shown_ = start_ = std::max(0.05, 1 / double(steps_ + 1)));
    run_greedy(points, values, adding_, steps_, team_, of(points));
  }

 private:
  Team& team_;
  Meter meter_;
  const bool adding_;
  const size_t steps_;
  bool* const chosen_;
  double start_, shown_ = 0;
  size_t made_ = 0;
};

inline void add_points(Workspace& space, Team& team, size_t steps, bool* chosen) {
  const Front& front = space.front;
  const bool may_ask =
      front.p >= tuning::kTiedForecastAxesMin || front.algorithm == Algorithm::kSplit;
  const bool is_split = may_ask && prepare_split(space, team, Job::kPoints);
  if (!may_ask) space.tables.ranking.build(front, front.p - 1, team);
  const Listed listed(space, !is_split);
  Moves moves(team, true, steps, chosen);
  if (is_split) {
    ValuesBySplit by_split(space, team, listed.points, true, steps, false, 0);
    return moves.run(listed.points, by_split);
  }
  if (front.n > tuning::kKeptTablesMax) space.tables = {};
  WalkInReserve walk(space, team, listed.owners, false);
  moves.run(listed.points, *values_by_bound_tree(listed.points, steps, walk, team));
}

inline void drop_points(Workspace& space, Team& team, size_t steps, bool* chosen) {
  const Front& front = space.front;
  constexpr double kStart = 0.3;  // all contributions take about this share of the work
  std::vector<Offer> shares;
  const bool is_split = for_each_contribution(space, team, kStart, [&](size_t at, double share) {
    shares.push_back({uint32_t(at), share});
  });
  const bool is_large =
      !is_split && has_neighbourhoods(front, steps * tuning::kFewDropped > front.n
                                                 ? tuning::dropped_by_neighbours(front.p)
                                                 : SIZE_MAX);
  // A sweep has ranked only one axis.
  const bool has_tables = front.p > 3;
  if (!has_tables && !is_split) space.tables.ranking.build(front, front.p - 1, team);
  const Listed listed(space, is_large);
  const auto run = [&](Values&& values) {
    values.offers = std::move(shares),
    Moves(team, false, steps, chosen, kStart).run(listed.points, values);
  };
  if (is_split) return run(ValuesBySplit(space, team, listed.points, false, steps, false, 0));
  WalkInReserve walk(space, team, listed.owners, true, has_tables);
  const auto nearby = is_large ? values_by_neighbours(listed.points, true, walk, team) : nullptr;
  run(std::move(nearby ? *nearby : walk.ready()));
}

// Adds or drops `steps` points of an antichain, fewer than it has.
inline void move_points(Workspace& space, Team& team, Selection method, size_t steps, double rtol,
                        bool* chosen) {
  const Front& front = space.front;
  Ranking& ranking = space.tables.ranking;
  const bool adding = method != Selection::kDrop;
  // With an infinitely good point, any subset that holds one is best.
  const bool is_optimal = method == Selection::kExact && steps > 1 &&
                          !std::count(front.low(), front.low() + front.p, -kInfinity);
  const bool is_staircase = front.p == 2 && (is_optimal || !front.extreme);
  if (!is_staircase && !suits_bounds(space, team, adding, steps, rtol))
    return (adding ? add_points : drop_points)(space, team, steps, chosen);

  const bool has_sides = !is_staircase && !adding;
  ranking.build(front, has_sides ? front.p - 1 : 0, team);
  if (has_sides) space.sides.build(ranking, front.extreme, true);
  const Listed listed(space, false);
  const Antichain& points = listed.points;
  Moves moves(team, adding, steps, chosen);
  if (is_optimal) return choose_best_subset(points, steps, team, moves.of(points));
  if (is_staircase) return moves.run(points, *values_on_staircase(points, adding));
  // Certain bounds tell most points from the first few to go sooner than estimates do.
  const bool is_few = !adding && steps * tuning::kFewDropped <= front.n;
  ValuesBySplit by_bounds(space, team, points, adding, steps, true, is_few ? 0 : rtol);
  moves.run(points, by_bounds);
}

// `chosen` comes in true for the unmasked rows and leaves true for at most k of them.
//
// Points outside the antichain are worth exactly nothing for as long as it is whole. So they are
// the last to be added and the first to be dropped, in order of row.
inline void select(Workspace& space, Team& team, size_t rows, size_t k, Selection method,
                   double rtol, bool* chosen) {
  const size_t present = size_t(std::count(chosen, chosen + rows, true));
  if (present <= k) return;
  if (k == 0) return void(std::fill_n(chosen, rows, false));
  const bool adding = method != Selection::kDrop;
  const Units units(space.front, team);  // which change no choice
  Buffer<bool> counts;
  keep_antichain(space, team, !adding, counts.zeroed(rows));
  const size_t n = space.front.n, spare = k > n ? k - n : 0;

  for (size_t row = 0, idle = 0; row < rows; ++row) {
    if (counts[row]) {
      chosen[row] = !adding || n <= k;
    } else if (chosen[row]) {
      chosen[row] = adding ? idle++ < spare : idle++ >= present - n - spare;
    }
  }
  if (n > tuning::kKeptTablesMax) space.filter = {}, space.sweep3d = {};
  if (n > k) move_points(space, team, method, adding ? k : n - k, rtol, chosen);
}

}  // namespace hv
