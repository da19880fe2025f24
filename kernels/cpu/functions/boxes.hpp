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

inline void prepare_cells(Workspace& space, Team& team) {
  space.filter.apply(space.front);
  space.tables.build(space.front, team);
}

// After prepare_cells(), calls emit(corners) for each cell, in an order that the front alone
// decides. After restart(), the cells so far are void.
inline void for_each_cell(Workspace& space, Team& team, Cells cells, bool needs_ranks,
                          const std::function<void(const Corners&)>& emit,
                          const std::function<void()>& restart) {
  Front& front = space.front;
  const Ranking& ranking = space.tables.ranking;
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
  space.sides.build(ranking, front.extreme, true);
  split::Tiles(space.sides, team, [&](const double* lower, const double* upper) {
    Corners box{};
    repeat<0>(box.p = front.p, [&](size_t j) {
      box.lower[j] = lower[j], box.upper[j] = upper[j];
      if (!needs_ranks && cells != Cells::kBounds) return;
      box.lower_rank[j] = ranking.count_up_to(j, lower[j]);
      box.upper_rank[j] = ranking.count_up_to(j, upper[j]) + (upper[j] == front.ref()[j]);
    });
    offer(box);
  });
}

struct TooManyCells : std::overflow_error {
  TooManyCells() : std::overflow_error("too many cells") {}
};

inline bool has_ties(const Ranking& ranking) {
  for (size_t j = 0; j < ranking.p; ++j) {
    const double *first = ranking.value(j), *end = first + ranking.n + 1;
    if (std::adjacent_find(first, end) != end) return true;
  }
  return false;
}

// Without ties, each bound is a cell, but for dominated boxes that would start at the reference.
inline size_t count_bounds(Workspace& space, Team& team, Cells cells, size_t limit) {
  const Tables& tables = space.tables;
  struct Tally {
    size_t count, limit, highest;
  } tally{0, limit, tables.ranking.n + (cells != Cells::kDominated)};
  const Deliver deliver = tables.with_layout([](auto row) -> Deliver {
    return [](const Tables&, BlockLayout, const char* block, size_t count, void* state) {
      auto& own = *static_cast<Tally*>(state);
      const auto* corners = reinterpret_cast<const decltype(row)*>(block);
      repeat<0>(count, [&](size_t i) { own.count += corners[i].lanes()[0] <= own.highest; });
      if (own.count > own.limit) throw TooManyCells();
    };
  });
  // Such bounds are slow to count, and by Markov's inequality an estimate is hardly ever so far
  // out.
  if (tables.ranking.p >= tuning::kForecastAxesMin &&
      bounds_by_descents(Walk::of(tables, {tables.masks.everyone()}, team), team, 0) >
          tuning::kCertainExcess * std::max(double(limit), 1e6))
    throw TooManyCells();
  visit_all(tables, space.pool, team, {&tally, deliver, [](void*) {}});
  return tally.count;
}

inline size_t count_cells(Workspace& space, Team& team, Cells cells, size_t limit) {
  prepare_cells(space, team);
  const bool is_plain = space.front.p > 1 && space.front.algorithm != Algorithm::kSplit;
  if (is_plain && !has_ties(space.tables.ranking)) return count_bounds(space, team, cells, limit);
  size_t count = 0;
  const auto add = [&](const Corners&) {
    if (++count > limit) throw TooManyCells();
  };
  for_each_cell(space, team, cells, false, add, [&] { count = 0; });
  return count;
}

}  // namespace hv
