// The non-dominated layer that each point lies in.
#pragma once

#include "functions/workspace.hpp"
#include "methods/bisection.hpp"

namespace hv {

// Writes out[row] for the unmasked rows.
inline void pareto_ranks(Workspace& space, Team& team, int64_t* out) {
  const Front& front = space.front;
  Ranking& ranking = space.tables.ranking;
  Buffer<uint32_t> bisected;
  space.repeats.apply(space.front);
  if (front.p > 3 &&
      (front.n > tuning::kBisectedLayersMin || front.algorithm == Algorithm::kSplit)) {
    ranking.build(front, front.p - 1, team);
    with_bisection(front.p,
                   [&](auto cuts) { cuts.fill_layers(ranking, team, bisected.zeroed(front.n)); });
  }
  const uint32_t* layer = bisected.data() ? bisected.data() : space.layers.of(front, ranking, team);
  for (size_t i = 0; i < front.n; ++i) out[front.row(ranking.source()[i])] = layer[i];
  space.repeats.copy_results(out);
}

}  // namespace hv
