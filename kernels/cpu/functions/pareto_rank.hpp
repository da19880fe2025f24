// The non-dominated layer that each point lies in.
#pragma once

#include "functions/workspace.hpp"

namespace hv {

// Writes out[row] for the unmasked rows.
inline void pareto_ranks(Workspace& space, Team& team, int64_t* out) {
  const Front& front = space.front;
  Ranking& ranking = space.tables.ranking;
  const uint32_t* layer = space.layers.of(front, ranking, team);
  for (size_t i = 0; i < front.n; ++i) out[front.row(ranking.source()[i])] = layer[i];
}

}  // namespace hv
