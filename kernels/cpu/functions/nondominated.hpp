// Which points no other point dominates.
#pragma once

#include "functions/workspace.hpp"
#include "methods/bisection.hpp"

namespace hv {

// Sets flags[row] for those points; the other flags are left as they are.
inline void mark_nondominated(Workspace& space, Team& team, bool keep_duplicates, bool* flags) {
  Front& front = space.front;
  Tables& tables = space.tables;
  Ranking& ranking = tables.ranking;
  space.filter.apply(front);
  const size_t n = front.n, p = front.p;
  // Looking up a row would cost a large front a second cache miss.
  const bool has_all_rows = n && front.row(n - 1) == n - 1;
  const auto flag = [&ranking, &front, flags, has_all_rows](size_t position) -> bool& {
    const uint32_t i = ranking.source()[position];
    return flags[has_all_rows ? i : front.row(i)];
  };
  const auto mark = [&](size_t position) { flag(position) = true; };

  if (p == 2 || p == 3) {
    ranking.build(front, p - 2, team);
    p == 2 ? sweep2d::for_each_step(ranking, mark)
           : space.sweep3d.for_each_nondominated(ranking, team, mark);
  } else if (p > 3 && (n > tuning::bisection_min(p) || front.algorithm == Algorithm::kSplit)) {
    ranking.build(front, p - 1, team);
    with_bisection(p, [&](auto cuts) { cuts.for_each_nondominated(ranking, team, mark); });
  } else {
    tables.build(front, team);
    for_each_run(n, team, [&](size_t first, size_t end) {
      for (size_t position = first; position < end; ++position) {
        uint32_t corner[kMaxObjectives];
        tables.with_layout([&](auto row) {
          const auto* ranks = tables.points<decltype(row)>()[position].lanes();
          repeat<0>(p, [&](size_t j) { corner[j] = ranks[j]; });
        });
        if (!tables.is_dominated(corner, tables.masks.everyone())) mark(position);
        team.tick_sometimes();
      }
    });
  }

  for (size_t position = 1; keep_duplicates && position < n; ++position) {
    if (flag(position - 1) && ranking.repeats(position)) mark(position);
  }
}

inline void keep_flagged(Front& front, const bool* flags) {
  Buffer<uint32_t> kept(front.n);
  size_t count = 0;
  for (uint32_t i = 0; i < front.n; ++i) kept[count] = i, count += flags[front.row(i)];
  front.keep(kept.data(), count);
}

// Equal points all stay.
inline void drop_dominated(Workspace& space, Team& team) {
  if (space.front.n == 0) return;
  Buffer<bool> flags;
  mark_nondominated(space, team, true, flags.zeroed(space.front.row(space.front.n - 1) + 1));
  keep_flagged(space.front, flags.data());
}

// Leaves the non-dominated points in the front, of equal ones the first or the last, and flags
// them.
HV_NOINLINE inline void keep_antichain(Workspace& space, Team& team, bool last_of_equals,
                                       bool* flags) {
  Front& front = space.front;
  const Ranking& ranking = space.tables.ranking;
  mark_nondominated(space, team, last_of_equals, flags);
  for (size_t position = 1; last_of_equals && position < front.n; ++position) {
    if (ranking.repeats(position)) flags[front.row(ranking.source()[position - 1])] = false;
  }
  keep_flagged(front, flags);
}

inline void keep_antichain(Workspace& space, Team& team) {
  Buffer<bool> flags;
  keep_antichain(space, team, false, flags.zeroed(space.front.row(space.front.n - 1) + 1));
}

}  // namespace hv
