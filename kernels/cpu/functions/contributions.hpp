// What each point of a front alone covers.
#pragma once

#include "functions/choice.hpp"
#include "walk/contributions.hpp"

namespace hv {

// Calls emit(sweep position, contribution) for each point, and returns whether the split served.
// The job is `share` of the front's.
template <class Emit>
bool for_each_contribution(Workspace& space, Team& team, double share, Emit emit) {
  const Front& front = space.front;
  Ranking& ranking = space.tables.ranking;
  if (front.n == 0) return false;
  const bool may_sweep = !front.extreme && front.algorithm <= Algorithm::kSweep;
  if (front.p == 2 && may_sweep) {
    ranking.build(front, 0, team);
    return sweep2d::contributions(ranking, emit), false;
  }
  Sum* credit = space.sums.zeroed(front.n + 2);
  if (front.p == 3 && may_sweep) {
    ranking.build(front, 1, team);
    space.sweep3d.contributions(ranking, credit + 1, team);
  } else if (prepare_split(space, team, Job::kPoints)) {
    double* alone = space.numbers.reserve(front.n);
    std::vector<uint32_t> all(front.n);
    std::iota(all.begin(), all.end(), 0u);
    split::exclusive_volumes(space.sides, split::any_other, all, team, share, alone);
    for (size_t position = 0; position < front.n; ++position) emit(position, alone[position]);
    return true;
  } else {
    const Owners owners = own_points(ranking, front.extreme, space.numbers);
    credit_contributions(space.tables, owners, space.pool, space.owned, credit, team, share);
  }
  for (size_t position = 0; position < front.n; ++position)
    emit(position, credit[position + 1].value());
  return false;
}

// Writes out[row] for the points that count.
inline void contributions(Workspace& space, Team& team, double* out) {
  space.repeats.apply(space.front);
  const Units units(space.front, team);
  for_each_contribution(space, team, 1, [&](size_t position, double alone) {
    out[space.front.row(space.tables.ranking.source()[position])] = units.volume(alone);
  });
  for (const auto& copy : space.repeats.dropped()) out[copy.first] = 0;
}

}  // namespace hv
