// Greedy subset selection, lazily. Adding a point can only lower what the others would add, and
// dropping one can only raise what the others contribute, so a stale value is a valid bound and
// only the leading point ever needs a fresh one.
#pragma once

#include <queue>

#include "functions/workspace.hpp"
#include "walk/exclusive.hpp"

namespace hv {

// `chosen` comes in true for the unmasked rows and leaves true for at most k of them.
inline void select(Workspace& space, Team& team, size_t rows, size_t k, bool adding, bool* chosen) {
  struct Entry {
    double cost;  // the lowest goes first, then the lowest row
    uint32_t row, position;
    size_t step;  // when the cost was computed
    bool operator<(const Entry& other) const {
      return cost != other.cost ? cost > other.cost : row > other.row;
    }
  };
  constexpr uint32_t kOutside = UINT32_MAX;
  const size_t present = size_t(std::count(chosen, chosen + rows, true));
  if (present <= k) return;

  const Front& front = space.front;
  space.tables.build(front, team);
  const auto cost = [&](size_t position, PointSet& members, Pool& pool) {
    if (adding) return -exclusive_volume(space.tables, front, position, members, pool, team);
    members.toggle(position);
    const double contribution =
        exclusive_volume(space.tables, front, position, members, pool, team);
    members.toggle(position);
    return contribution;
  };

  std::vector<Entry> entries(rows);
  for (uint32_t row = 0; row < rows; ++row) entries[row] = {0, row, kOutside, 0};
  for_each_run(front.n, team, [&](size_t first, size_t end) {
    Pool pool;
    PointSet members(space.tables.masks, !adding);
    for (size_t position = first; position < end; ++position) {
      Entry& entry = entries[front.row(space.tables.ranking.source()[position])];
      entry.position = uint32_t(position), entry.cost = cost(position, members, pool);
    }
  });
  entries.erase(std::remove_if(entries.begin(), entries.end(),
                               [&](const Entry& e) { return !chosen[e.row]; }),
                entries.end());
  std::priority_queue<Entry> queue({}, std::move(entries));

  PointSet members(space.tables.masks, !adding);
  if (adding) std::fill_n(chosen, rows, false);
  for (size_t step = 0; step < (adding ? k : present - k);) {
    Entry leader = queue.top();
    queue.pop();
    const bool is_settled = leader.position == kOutside || (adding && leader.cost == 0);
    if (leader.step != step && !is_settled) {
      leader.cost = cost(leader.position, members, space.pool), leader.step = step;
      queue.push(leader);
      continue;
    }
    chosen[leader.row] = adding;
    if (leader.position != kOutside) members.toggle(leader.position);
    ++step;
  }
}

}  // namespace hv
