// The hypervolume of each prefix of a front's rows.
//
// With the order of arrival as one more objective, the walk is the paper's HBDA-I transposed: its
// bounds have all p axes, and each killer adds what it covers of the bound's box.
#pragma once

#include "functions/values.hpp"
#include "functions/volume.hpp"

namespace hv {

// Calls emit(position in the front, gain) for the points from `first` on, a question each. Needs
// what prepare_split() has built.
inline void gains_by_questions(Workspace& space, Team& team, bool is_split, size_t first,
                               const std::function<void(size_t, double)>& emit) {
  const Ranking& ranking = space.tables.ranking;
  const uint32_t* source = ranking.source();
  const size_t n = ranking.n;
  if (is_split) {
    const auto is_earlier = [source](size_t own, size_t k) { return source[k] < source[own]; };
    std::vector<uint32_t> asked;
    for (uint32_t i = 0; i < n; ++i) {
      if (source[i] >= first) asked.push_back(i);
    }
    double* gains = space.numbers.reserve(n);
    split::exclusive_volumes(space.sides, is_earlier, asked, team, 1, gains);
    for (const uint32_t i : asked) emit(source[i], gains[i]);
    return;
  }
  std::vector<uint32_t> position(n);
  for (uint32_t i = 0; i < n; ++i) position[source[i]] = i;
  ValuesByWalk values(space, team, own_points(ranking, space.front.extreme, space.numbers), false);
  Walk plain = Walk::of(space.tables, {space.tables.masks.everyone()}, team);
  WalkMeter meter(plain, team, 1, tuning::kWalkPointsCost * double(n - first) / double(n));
  values.report_to(meter);
  std::vector<Offer> none;
  for (size_t i = 0; i < n; values.move(position[i++], none)) {
    if (i >= first) emit(i, values.value(position[i])), team.tick_sometimes();
  }
}

inline void gains_by_walk(Workspace& space, Team& team, double* out) {
  Front& front = space.front;
  front.append_order();
  space.tables.build(front, team);
  Sum* credit = space.sums.zeroed(front.n + 2);
  const Owners owners = own_points(space.tables.ranking, front.extreme, space.numbers);
  Walk walk = Walk::of(space.tables, {space.tables.masks.everyone()}, team);
  WalkMeter meter(walk, team);
  walk.start_at_root(space.pool);
  credit_pool<Credit::kKiller>(space.tables, walk, space.pool, owners, credit, team);
  for (size_t i = 0; i < front.n; ++i) out[front.row(i)] = credit[i + 1].value();
}

// `out` comes in as zeros.
inline void cumulative(Workspace& space, Team& team, size_t rows, double* out) {
  Front& front = space.front;
  const Units units(front, team, Resolves::kBoxes);
  const bool is_split = may_split(front) && prepare_split(space, team, Job::kPoints);
  if (is_split || front.p == kMaxObjectives) {  // which leaves the walk no lane for the order
    gains_by_questions(space, team, is_split, 0,
                       [&](size_t i, double x) { out[front.row(i)] = x; });
  } else if (front.n) {
    gains_by_walk(space, team, out);
  }
  Sum total;
  for (size_t row = 0; row < rows; ++row) {
    total.add(units.volume(out[row]));
    out[row] = total.value();
  }
}

// What the rows from `first_row` on add to those before.
inline double gain_from(Workspace& space, Team& team, size_t first_row) {
  Front& front = space.front;
  const size_t first = count_true(front.n, [&](size_t i) { return front.row(i) < first_row; });
  if (first == front.n) return 0;
  if (first == 0) return volume(space, team);
  const Units units(front, team);
  Sum total;
  const bool is_split = prepare_split(space, team, Job::kNewPoints);
  gains_by_questions(space, team, is_split, first, [&](size_t, double gain) { total.add(gain); });
  return units.volume(total.value());
}

}  // namespace hv
