// The decomposition itself: boxes of either region, and the local upper bounds.
#pragma once

#include "functions/workspace.hpp"
#include "split/tiles.hpp"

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

// Calls emit(corners) for each cell, in an order that the front alone decides. After restart(), the
// cells so far are void.
inline void for_each_cell(Workspace& space, Team& team, Cells cells,
                          const std::function<void(const Corners&)>& emit,
                          const std::function<void()>& restart) {
  Front& front = space.front;
  const Ranking& ranking = space.tables.ranking;
  space.filter.apply(front);
  space.tables.build(front, team);
  const auto has_volume = [](const Corners& box) {
    bool result = true;
    repeat<0>(box.p, [&](size_t j) { result &= box.lower[j] < box.upper[j]; });
    return result;
  };
  const auto offer = [&](Corners& box) {
    if (cells == Cells::kDominated) box.flip_to_dominated(front.ref()[0]);
    if (!has_volume(box)) return false;
    if (cells != Cells::kBounds || is_maximal(space.tables, box)) emit(box);
    return true;
  };

  struct MostlyEmpty {};
  const bool can_tile = front.n <= tuning::kShortRankMax;
  size_t patience = tuning::kEmptyBoxesMin;
  try {
    if (front.algorithm == Algorithm::kSplit && can_tile) throw MostlyEmpty{};
    return for_each_corners(space.tables, space.pool, team, [&](Corners& box) {
      patience += offer(box) ? tuning::kEmptyBoxesPerCell : 0;
      if (--patience == 0 && can_tile) throw MostlyEmpty{};
    });
  } catch (const MostlyEmpty&) {
    restart();
  }
  space.sides.build(ranking, true);
  split::Tiles(space.sides, team, [&](const double* lower, const double* upper) {
    Corners box{};
    repeat<0>(box.p = front.p, [&](size_t j) {
      box.lower[j] = lower[j], box.upper[j] = upper[j];
      if (cells == Cells::kBounds)
        box.upper_rank[j] = ranking.count_up_to(j, upper[j]) + (upper[j] == front.ref()[j]);
    });
    offer(box);
  });
}

}  // namespace hv
