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

// Adds or drops `steps` points of an antichain, fewer than it has.
inline void move_points(Workspace& space, Team& team, Selection method, size_t steps, double rtol,
                        bool* chosen) {
  const Front& front = space.front;
  Ranking& ranking = space.tables.ranking;
  const size_t n = front.n, p = front.p;
  const bool adding = method != Selection::kDrop;
  // With an infinitely good point, any subset that holds one is best.
  const bool is_optimal = method == Selection::kExact && steps > 1 &&
                          !std::count(front.low(), front.low() + p, -kInfinity);
  const bool is_staircase = p == 2 && (is_optimal || !front.extreme);
  const bool has_bounds = !is_staircase && suits_bounds(space, team, adding, steps, rtol);
  // Dropping starts with all contributions, which take about this share of the work.
  const double start = adding || is_staircase || has_bounds ? 0 : 0.3;
  std::vector<Offer> shares;
  bool is_split = has_bounds;
  if (is_staircase || (has_bounds && adding)) {
    ranking.build(front, 0, team);
  } else if (has_bounds) {
    ranking.build(front, p - 1, team), space.sides.build(ranking, front.extreme, true);
  } else if (adding) {
    is_split = prepare_split(space, team, Job::kPoints);
  } else {
    is_split = for_each_contribution(space, team, start, [&](size_t position, double share) {
      shares.push_back({uint32_t(position), share});
    });
    if (p <= 3 && !is_split) space.tables.build(front, team);  // a sweep has not built them
  }

  const Owners owners = own_points(ranking, front.extreme, space.numbers);
  std::vector<uint32_t> rows(n), ranks;
  for (size_t i = 0; i < n; ++i) rows[i] = front.row(ranking.source()[i]);
  const Antichain points{n, p, owners.coordinates + p, front.ref(), rows.data(), front.extreme};
  Meter meter(team, 1);
  double shown = 0;
  size_t made = 0;
  const std::function<void(size_t)> moved = [&](size_t i) {
    chosen[rows[i]] = adding;
    if (++made % 64 && p <= 4) return;
    // The first points to be added make most values stale.
    const double part = double(made) / double(steps);
    const double done = adding ? std::sqrt(part) : start + (1 - start) * part;
    meter.advance(done - std::exchange(shown, done));
  };
  if (is_optimal) return choose_best_subset(points, steps, team, moved);
  if (is_staircase)
    return run_greedy(points, *values_on_staircase(points, adding), adding, steps, team, moved);

  if (is_split) {
    // Certain bounds tell most points from the first few to go sooner than estimates do.
    const bool is_few = !adding && steps * tuning::kFewDropped <= n;
    ValuesBySplit by_split(space, team, points, adding, steps, has_bounds, is_few ? 0 : rtol);
    by_split.initial = std::move(shares);
    return run_greedy(points, by_split, adding, steps, team, moved);
  }
  ValuesByWalk by_walk(space, team, owners, !adding);
  by_walk.initial = std::move(shares);
  if (!adding) return run_greedy(points, by_walk, adding, steps, team, moved);
  ranks.resize(n * p);
  for (size_t j = 0; j < p; ++j) {
    for (uint32_t r = 0; r < n; ++r) ranks[(j + 1 < p ? ranking.order(j)[r] : r) * p + j] = r + 1;
  }
  const auto tree =
      values_by_bound_tree(points, ranks.data(), tuning::kBoundTreeBytes, by_walk, team);
  run_greedy(points, *tree, adding, steps, team, moved);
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
  if (n > k) move_points(space, team, method, adding ? k : n - k, rtol, chosen);
}

}  // namespace hv
