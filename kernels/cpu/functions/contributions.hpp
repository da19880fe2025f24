// What each point of a front alone covers.
#pragma once

#include "functions/workspace.hpp"
#include "walk/contributions.hpp"

namespace hv {

// Calls emit(sweep position, contribution) for each point.
template <class Emit>
void for_each_contribution(Workspace& space, Team& team, Emit emit) {
  const Front& front = space.front;
  Ranking& ranking = space.tables.ranking;
  if (front.n == 0) return;
  if (front.p == 2 && !front.extreme) {
    ranking.build(front, 0, team);
    return sweep2d::contributions(ranking, emit);
  }
  Sum* credit = space.sums.zeroed(front.n + 2);
  if (front.p == 3 && !front.extreme) {
    ranking.build(front, 1, team);
    space.sweep3d.contributions(ranking, credit + 1, team);
  } else {
    space.tables.build(front, team);
    const Owners owners = own_points(ranking, front.extreme, space.numbers);
    credit_contributions(space.tables, owners, space.pool, space.owned, credit, team);
  }
  for (size_t position = 0; position < front.n; ++position)
    emit(position, credit[position + 1].value());
}

// Writes out[row] for the points that count.
inline void contributions(Workspace& space, Team& team, double* out) {
  for_each_contribution(space, team, [&](size_t position, double share) {
    out[space.front.row(space.tables.ranking.source()[position])] = share;
  });
}

}  // namespace hv
