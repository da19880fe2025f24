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
    const auto clipped = [&](Corners& box) { visit(box.lower, box.upper); };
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

// Leaves the non-dominated points in the front, of equal ones the first or the last, and flags
// them.
inline void keep_antichain(Workspace& space, Team& team, bool last_of_equals, bool* flags) {
  Front& front = space.front;
  const Ranking& ranking = space.tables.ranking;
  mark_nondominated(space, team, last_of_equals, flags);
  for (size_t position = 1; last_of_equals && position < front.n; ++position) {
    if (ranking.repeats(position)) flags[front.row(ranking.source()[position - 1])] = false;
  }
  std::vector<uint32_t> kept;
  for (uint32_t i = 0; i < front.n; ++i) {
    if (flags[front.row(i)]) kept.push_back(i);
  }
  front.keep(kept.data(), kept.size());
}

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
  std::vector<Offer> shares;
  if (!adding && !is_staircase) {
    for_each_contribution(space, team, [&](size_t position, double share) {
      shares.push_back({uint32_t(position), share});
    });
  }
  if (is_staircase) {
    ranking.build(front, 0, team);
  } else if (adding || p == 3) {  // otherwise the contributions have built them
    space.tables.build(front, team);
  }

  const Owners owners = own_points(ranking, front.extreme, space.numbers);
  std::vector<uint32_t> rows(n), ranks;
  for (size_t i = 0; i < n; ++i) rows[i] = front.row(ranking.source()[i]);
  const Antichain points{n, p, owners.coordinates + p, front.ref(), rows.data(), front.extreme};
  const std::function<void(size_t)> moved = [&](size_t i) { chosen[rows[i]] = adding; };
  if (is_optimal) return choose_best_subset(points, steps, team, moved);
  if (is_staircase)
    return run_greedy(points, *values_on_staircase(points, adding), adding, steps, team, moved);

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
