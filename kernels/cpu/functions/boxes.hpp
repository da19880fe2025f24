// The decomposition itself: boxes of either region, and the local upper bounds.
#pragma once

#include "functions/workspace.hpp"

namespace hv {

// The upper corner of a non-empty box has the paper's property P1. With ties it may lack P2: it is
// maximal only if, on each axis, some point touches it there and lies strictly below it elsewhere.
inline bool is_maximal(const Tables& tables, const Corners& box) {
  const Ranking& ranking = tables.ranking;
  uint32_t strictly[kMaxObjectives];
  bool tied = false;
  for (size_t j = 0; j < box.p; ++j) {
    const double* value = ranking.value(j);
    strictly[j] = uint32_t(box.upper_rank[j]);
    if (value[strictly[j] - 1] != box.upper[j]) continue;
    strictly[j] = uint32_t(std::lower_bound(value, value + strictly[j], box.upper[j]) - value);
    tied = true;
  }
  for (size_t j = 0; tied && j < box.p; ++j) {
    if (strictly[j] > ranking.n) continue;
    const uint32_t own = std::exchange(strictly[j], ranking.count_up_to(j, box.upper[j]) + 1);
    if (!tables.is_dominated(strictly, tables.masks.everyone())) return false;
    strictly[j] = own;
  }
  return true;
}

// Calls emit(corners) for each cell, in an order that the front alone decides.
inline void for_each_cell(Workspace& space, Team& team, Cells cells,
                          const std::function<void(const Corners&)>& emit) {
  Front& front = space.front;
  space.filter.apply(front);
  space.tables.build(front, team);
  for_each_corners(space.tables, space.pool, team, [&](Corners& box) {
    if (cells == Cells::kDominated) box.flip_to_dominated(front.ref()[0]);
    bool has_volume = true;
    repeat<0>(box.p, [&](size_t j) { has_volume &= box.lower[j] < box.upper[j]; });
    if (has_volume && (cells != Cells::kBounds || is_maximal(space.tables, box))) emit(box);
  });
}

}  // namespace hv
