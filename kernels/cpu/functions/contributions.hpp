// Exclusive volumes in bulk: of a front's own points, of candidates, and of each row in its turn.
#pragma once

#include "functions/workspace.hpp"
#include "walk/box_list.hpp"
#include "walk/exclusive.hpp"

namespace hv {

// Writes out[row] for the points that count.
inline void contributions(Workspace& space, Team& team, double* out) {
  const Front& front = space.front;
  Ranking& ranking = space.tables.ranking;
  const auto emit = [&](size_t position, double share) {
    out[front.row(ranking.source()[position])] = share;
  };
  if (front.n == 0) return;

  if (front.p == 2 && !front.extreme) {
    ranking.build(front, 0, team);
    sweep2d::contributions(ranking, emit);
  } else if (front.p == 3 && !front.extreme) {
    ranking.build(front, 1, team);
    std::vector<Sum> shares(front.n);
    space.sweep3d.contributions(ranking, shares.data(), team);
    for (size_t position = 0; position < front.n; ++position)
      emit(position, shares[position].value());
  } else {
    space.tables.build(front, team);
    for_each_run(front.n, team, [&](size_t first, size_t end) {
      Pool pool;
      PointSet others(space.tables.masks, true);
      for (size_t position = first; position < end; ++position) {
        others.toggle(position);
        emit(position, exclusive_volume(space.tables, front, position, others, pool, team));
        others.toggle(position);
      }
    });
  }
}

// `candidates` is (fronts, count, p), minimised and free of NaN.
inline void improvements(Workspace& space, Team& team, const Strided& candidates, size_t index,
                         size_t count, double* out) {
  Front& front = space.front;
  space.filter.apply(front);
  space.tables.build(front, team);
  sweep2d::Steps steps;
  if (front.p == 2) steps.build(space.tables.ranking);
  BoxList boxes;
  const bool is_listed = front.p > 2 && tuning::prefers_box_list(front.n, front.p, count);
  if (is_listed) boxes.build(space.tables, space.pool, team);

  for_each_run(count, team, [&](size_t first, size_t end) {
    Pool pool;
    double waiting[kMaxObjectives * BoxList::kCandidates] = {}, gains[BoxList::kCandidates];
    size_t owner[BoxList::kCandidates], queued = 0;
    for (size_t c = first; c < end; ++c) {
      double query[kMaxObjectives];
      for (size_t j = 0; j < front.p; ++j) query[j] = candidates.number(index, c, j);
      if (!front.is_inside(query)) {
        out[c] = 0;
      } else if ((front.p != 2 && !is_listed) || is_extreme(query, front.ref(), front.p)) {
        const uint64_t* everyone = space.tables.masks.everyone();
        out[c] = exclusive_volume(space.tables, query, front.ref(), everyone, pool, team);
      } else if (front.p == 2) {
        out[c] = steps.improvement(query);
      } else {
        for (size_t j = 0; j < front.p; ++j) waiting[j * BoxList::kCandidates + queued] = query[j];
        owner[queued++] = c;
      }
      if (queued == BoxList::kCandidates || (queued && c + 1 == end)) {
        boxes.improvements(waiting, gains);
        for (; queued; --queued) out[owner[queued - 1]] = gains[queued - 1];
      }
      team.tick_sometimes();
    }
  });
}

// Turns `out`, all zeros, into the hypervolume of each prefix of the rows.
inline void cumulative(Workspace& space, Team& team, size_t rows, double* out) {
  const Front& front = space.front;
  if (front.p <= tuning::kArchiveObjectivesMax && front.n > tuning::kHistoryWalkMax) {
    Archive archive(front.ref(), front.p);
    for (size_t i = 0; i < front.n; ++i)
      out[front.row(i)] = archive.add(front, i, space.archive, team);
  } else {
    space.tables.build(front, team);
    std::vector<uint32_t> position(front.n);
    for (uint32_t k = 0; k < front.n; ++k) position[space.tables.ranking.source()[k]] = k;
    for_each_run(front.n, team, [&](size_t first, size_t end) {
      Pool pool;
      PointSet earlier(space.tables.masks, false);
      for (size_t i = 0; i < end; ++i) {
        if (i >= first)
          out[front.row(i)] =
              exclusive_volume(space.tables, front, position[i], earlier, pool, team);
        earlier.toggle(position[i]);
      }
    });
  }
  Sum total;
  for (size_t row = 0; row < rows; ++row) {
    total.add(out[row]);
    out[row] = total.value();
  }
}

}  // namespace hv
