// One worker's scratch space, and the loop that deals a batch's fronts to the workers.
#pragma once

#include "gaussian/group.hpp"
#include "methods/archive.hpp"
#include "methods/layers.hpp"
#include "methods/sweep2d.hpp"
#include "methods/sweep3d.hpp"
#include "ranks/filter.hpp"
#include "ranks/repeats.hpp"
#include "ranks/units.hpp"
#include "split/exclusive.hpp"
#include "split/thin.hpp"
#include "walk/whole.hpp"

namespace hv {

struct Workspace {
  Front front;
  PivotFilter filter;
  RepeatFilter repeats;
  Tables tables;
  Pool pool, owned;
  Layers layers;
  Sweep3d sweep3d;
  ThinSweep thin_sweep;
  split::Sides sides;
  split::Solver solver;
  double grain = 0;  // for the volume of the sides, as prepare_split() plans it
  Archive::Scratch archive;
  Buffer<double> numbers;
  Buffer<Sum> sums;
  Buffer<gaussian::Side> cells;
};

// Calls work(workspace, index) with each front read into workspace.front.
inline void for_each_front(const Batch& batch, Team& team,
                           const std::function<void(Workspace&, size_t)>& work) {
  // Runs are long enough to hide the dealing, and short enough to balance uneven fronts.
  const size_t run = std::clamp<size_t>(batch.fronts / (64 * team.workers()), 1, 16);
  std::vector<std::unique_ptr<Workspace>> spaces(team.workers());
  const auto task = [&](size_t number, size_t worker) {
    if (!spaces[worker]) spaces[worker] = std::make_unique<Workspace>();
    const size_t first = number * run, end = std::min(batch.fronts, first + run);
    for (size_t index = first, counted = first; index < end; ++index) {
      if (batch.rows > 1024) team.tick();
      spaces[worker]->front.read(batch, index);
      work(*spaces[worker], index);
      // Threads would queue to count small fronts one by one.
      if (batch.p > 4 || batch.rows > 1024 || index + 1 == end)
        team.finish(double(index + 1 - std::exchange(counted, index + 1)));
    }
  };
  team.for_each((batch.fronts + run - 1) / run, task, true);
}

// Calls work(first, end) on runs of queries, on all workers.
inline void for_each_run(size_t queries, Team& team,
                         const std::function<void(size_t, size_t)>& work) {
  const size_t step = std::max(tuning::kQueriesPerTask, queries / 256);
  team.for_each((queries + step - 1) / step, [&](size_t task, size_t) {
    work(task * step, std::min(queries, (task + 1) * step));
  });
}

}  // namespace hv
