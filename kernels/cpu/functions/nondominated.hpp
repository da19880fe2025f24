// Which points no other point dominates.
#pragma once

#include "functions/workspace.hpp"

namespace hv {

// Sets flags[row] for those points; the other flags are left as they are.
inline void mark_nondominated(Workspace& space, Team& team, bool keep_duplicates, bool* flags) {
  Front& front = space.front;
  Tables& tables = space.tables;
  Ranking& ranking = tables.ranking;
  space.filter.apply(front);
  const size_t n = front.n, p = front.p;
  const auto flag = [&](size_t position) -> bool& {
    return flags[front.row(ranking.source()[position])];
  };
  const auto mark = [&](size_t position) { flag(position) = true; };

  if (p == 2 || p == 3) {
    ranking.build(front, p - 2, team);
    p == 2 ? sweep2d::for_each_step(ranking, mark)
           : space.sweep3d.for_each_nondominated(ranking, team, mark);
  } else {
    tables.build(front, team);
    for_each_run(n, team, [&](size_t first, size_t end) {
      for (size_t position = first; position < end; ++position) {
        size_t corner[kMaxObjectives];
        tables.with_layout([&](auto row) {
          std::copy_n(tables.points<decltype(row)>()[position].lanes(), p, corner);
        });
        if (!tables.is_dominated(corner, tables.masks.everyone())) mark(position);
        team.tick_sometimes();
      }
    });
  }

  // Equal points are neighbours in sweep order, the earliest row first.
  for (size_t position = 1; keep_duplicates && position < n; ++position) {
    bool repeats = flag(position - 1);
    for (size_t j = p; repeats && j-- > 0;)
      repeats = ranking.swept(j)[position] == ranking.swept(j)[position - 1];
    if (repeats) mark(position);
  }
}

}  // namespace hv
