// Subset selection on one front.
#pragma once

#include "functions/contributions.hpp"
#include "functions/nondominated.hpp"
#include "methods/best_subset.hpp"

namespace hv {

// Each value is a walk among the other members, pruned to the bounds above the point.
class ValuesByWalk : public Values {
 public:
  ValuesByWalk(Workspace& space, Team& team, const Owners& owners, bool is_full)
      : space_(space),
        team_(team),
        owners_(owners),
        members_(space.tables.masks, is_full),
        is_full_(is_full),
        walk_(Walk::of<Bounds::kOwned>(
            space.tables, {members_.words(), space.tables.points<char>(), true}, team)) {}

  std::vector<Offer> initial;

  void start(std::vector<Offer>& offers) override { offers = std::move(initial); }

  double value(size_t point) override {
    Sum* credit = space_.sums.reserve(owners_.count + 2);
    credit[point + 1] = {};
    from(point, [&] {
      credit_pool<Credit::kOwnPoint>(space_.tables, walk_, space_.pool, owners_, credit, team_);
    });
    return credit[point + 1].value();
  }

  void for_each_box(size_t point, const Box& visit) override {
    const auto clipped = [&](Corners& box) { visit(box.lower, box.upper, 1); };
    with_corners(space_.tables, clipped, [&](AnyVisitor visitor) {
      from(point, [&] { walk_.drain(space_.pool, visitor); });
    });
  }

  void move(size_t point, std::vector<Offer>&) override { members_.toggle(point); }

 private:
  template <class Run>
  void from(size_t point, Run run) {
    if (is_full_) members_.toggle(point);
    walk_.start_owned(space_.pool, point + 1, 1);
    run();
    if (is_full_) members_.toggle(point);
  }

  Workspace& space_;
  Team& team_;
  const Owners owners_;
  PointSet members_;
  const bool is_full_;
  const Walk walk_;
};

// Each value is what the other members leave uncovered of the point's box.
class ValuesBySplit : public Values {
 public:
  ValuesBySplit(Workspace& space, Team& team, bool is_full, Meter* meter)
      : space_(space),
        sides_(space.sides),
        team_(team),
        meter_(meter),
        is_member_(sides_.n, is_full) {}

  std::vector<Offer> initial;

  // Subtraction magnifies each of a term's roundings.
  double rounding_share() const override { return 2 * kRoundingShare * tuning::kCancellationMax; }

  void start(std::vector<Offer>& offers) override {
    offers = std::move(initial);
    for (size_t i = offers.size(); i < sides_.n; ++i) offers.push_back({uint32_t(i), value(i)});
  }

  double value(size_t point) override {
    return space_.solver.measure(sides_, sides_.scale(), about(point), team_, meter_);
  }

  void for_each_box(size_t point, const Box& visit) override {
    split::SingleBoxes sink(sides_.scale(), visit);
    space_.solver.run(sides_, about(point), sink, team_, nullptr);
  }

  void move(size_t point, std::vector<Offer>&) override { is_member_[point] ^= 1; }

 private:
  split::Question about(size_t point) const {
    return {sides_.box(point), [this, point](size_t k) { return k != point && is_member_[k]; }};
  }

  Workspace& space_;
  const split::Sides& sides_;
  Team& team_;
  Meter* const meter_;
  std::vector<uint8_t> is_member_;
};

// Adds or drops `steps` points of an antichain, fewer than it has.
inline void move_points(Workspace& space, Team& team, Selection method, size_t steps,
                        bool* chosen) {
  const Front& front = space.front;
  Ranking& ranking = space.tables.ranking;
  const size_t n = front.n, p = front.p;
  const bool adding = method != Selection::kDrop;
  // With an infinitely good point, any subset that holds one is best.
  const bool is_optimal = method == Selection::kExact && steps > 1 &&
                          !std::count(front.low(), front.low() + p, -kInfinity);
  const bool is_staircase = p == 2 && (is_optimal || !front.extreme);
  // Dropping starts with all contributions, which take about this share of the work.
  const double start = adding || is_staircase ? 0 : 0.3;
  std::vector<Offer> shares;
  bool is_split = false;
  if (is_staircase) {
    ranking.build(front, 0, team);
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
    if ((++made % 64 && p <= 4) || (is_split && adding)) return;
    // The first points to be added make most values stale.
    const double part = double(made) / double(steps);
    const double done = adding ? std::sqrt(part) : start + (1 - start) * part;
    meter.advance(done - std::exchange(shown, done));
  };
  if (is_optimal) return choose_best_subset(points, steps, team, moved);
  if (is_staircase)
    return run_greedy(points, *values_on_staircase(points, adding), adding, steps, team, moved);

  if (is_split) {
    // The last steps of adding take nearly all the work, and value each point about twice.
    Meter by_forecast(team, 1, [&](double budget) {
      const auto is_chosen = [&](size_t own, size_t k) {
        return k != own && k * steps % n < steps;
      };
      return 2 * split::forecast_points(space.sides, is_chosen, team, budget);
    });
    ValuesBySplit by_split(space, team, !adding, adding ? &by_forecast : nullptr);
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
                   bool* chosen) {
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
  if (n > k) move_points(space, team, method, adding ? k : n - k, chosen);
}

}  // namespace hv
