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
  for (size_t i = 0; i < n; values.move(position[i++])) {
    if (i >= first) emit(i, values.value(position[i])), team.tick_sometimes();
  }
}

inline void gains_by_order(Workspace& space, Team& team, double* out) {
  Front& front = space.front;
  Ranking& ranking = space.tables.ranking;
  front.append_order();
  Sum* credit = space.sums.zeroed(front.n + 2);
  if (front.p == 3 && !front.extreme && front.algorithm <= Algorithm::kSweep) {
    ranking.build(front, 1, team), space.sweep3d.areas(ranking, credit + 1, team);
  } else {
    space.tables.build(front, team);
    const Owners owners = own_points(ranking, front.extreme, space.numbers);
    Walk walk = Walk::of(space.tables, {space.tables.masks.everyone()}, team);
    WalkMeter meter(walk, team);
    walk.start_at_root(space.pool);
    credit_pool<Credit::kKiller>(space.tables, walk, space.pool, owners, credit, team);
  }
  for (size_t i = 0; i < front.n; ++i) out[front.row(i)] = credit[i + 1].value();
}

// By a sample. Where points dominate each other, the walk's killers are close at hand.
inline bool is_mostly_antichain(const Front& front) {
  constexpr size_t kSample = 8;
  size_t dominated = 0;
  for (size_t k = 0; k < kSample; ++k) {
    const size_t own = (2 * k + 1) * front.n / (2 * kSample);
    unsigned below = 0;
    for (size_t i = 0; i + kDoubles <= front.n && !below; i += kDoubles) {
      below = kAllDoubles;
      for (size_t j = 0; j < front.p; ++j)
        below &= less_bits(load<Doubles>(front.column(j) + i), splat(front.column(j)[own]));
    }
    dominated += below != 0;
  }
  return 2 * dominated < kSample;
}

// Returns false if the walk suits the front better.
inline bool gains_by_neighbours(Workspace& space, Team& team, double* out) {
  const Front& front = space.front;
  if (!has_neighbourhoods(front, tuning::history_by_neighbours(front.p)) ||
      (front.algorithm == Algorithm::kAuto && !is_mostly_antichain(front)))
    return false;
  space.tables.ranking.build(front, front.p - 1, team);
  const Listed listed(space, true);
  std::vector<uint32_t> position(front.n);
  for (uint32_t i = 0; i < front.n; ++i) position[space.tables.ranking.source()[i]] = i;
  WalkInReserve walk(space, team, listed.owners, false);
  const auto nearby = values_by_neighbours(listed.points, false, walk, team);
  Meter meter(team, 1);
  for (size_t i = 0; nearby && i < front.n; ++i) {
    if (i + 1 < front.n) nearby->expect(position[i + 1]);
    out[front.row(i)] = nearby->value(position[i]), nearby->move(position[i]);
    if (i % 256 == 255) team.tick(), meter.advance(256 / double(front.n));
  }
  return bool(nearby);
}

// `out` comes in as zeros.
inline void cumulative(Workspace& space, Team& team, size_t rows, double* out) {
  Front& front = space.front;
  const Units units(front, team, Resolves::kBoxes);
  const bool is_split = may_split(front) && prepare_split(space, team, Job::kPoints);
  if (is_split || front.p == kMaxObjectives) {  // which leaves the walk no lane for the order
    gains_by_questions(space, team, is_split, 0,
                       [&](size_t i, double x) { out[front.row(i)] = x; });
  } else if (front.n && !gains_by_neighbours(space, team, out)) {
    gains_by_order(space, team, out);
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
