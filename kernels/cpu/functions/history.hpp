// The hypervolume of each prefix of a front's rows.
//
// With the order of arrival as one more objective, the walk is the paper's HBDA-I transposed: its
// bounds have all p axes, and each killer adds what it covers of the bound's box.
#pragma once

#include "functions/choice.hpp"
#include "walk/credit.hpp"

namespace hv {

inline void gains_by_split(Workspace& space, Team& team, double* out) {
  const uint32_t* source = space.tables.ranking.source();
  double* gains = space.numbers.reserve(space.front.n);
  const auto is_earlier = [source](size_t own, size_t other) {
    return source[other] < source[own];
  };
  split::exclusive_volumes(space.sides, is_earlier, team, 1, gains);
  for (size_t i = 0; i < space.front.n; ++i) out[space.front.row(source[i])] = gains[i];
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
  const Units units(front, team);
  if (may_split(front) && prepare_split(space, team, Job::kPoints)) {
    gains_by_split(space, team, out);
  } else if (front.p == kMaxObjectives) {  // which leaves the walk no lane for the order
    Archive archive(front.ref(), front.p);
    for (size_t i = 0; i < front.n; ++i)
      out[front.row(i)] = archive.add(front, i, space.archive, team);
  } else if (front.n) {
    gains_by_walk(space, team, out);
  }
  Sum total;
  for (size_t row = 0; row < rows; ++row) {
    total.add(units.volume(out[row]));
    out[row] = total.value();
  }
}

}  // namespace hv
