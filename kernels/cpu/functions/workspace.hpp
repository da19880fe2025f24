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
#include "small/dominance.hpp"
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
  small::Dominators dominators;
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

// Allocating would take much of a small call's time, so each thread keeps the workspace of a small
// call for its next.
inline std::unique_ptr<Workspace>& spare_workspace() {
  static thread_local std::unique_ptr<Workspace> spare;
  return spare;
}

// Takes up to 64 fronts from `first` on, and returns those that it has finished as bits.
using Together = std::function<uint64_t(Workspace&, size_t first, size_t count)>;

// Calls work(workspace, index) with each front read into workspace.front, but for those that
// `together` finishes.
inline void for_each_front(const Batch& batch, Team& team,
                           const std::function<void(Workspace&, size_t)>& work,
                           const Together& together = nullptr) {
  const bool is_together = together && batch.algorithm == Algorithm::kAuto;
  // Runs are long enough to hide the dealing, and short enough to balance uneven fronts.
  const bool is_small = is_together && batch.rows <= tuning::kSmallFrontMax;
  const size_t share = batch.fronts / (64 * team.workers());
  const size_t run = !is_small             ? std::clamp<size_t>(share, 1, 16)
                     : team.workers() == 1 ? 64
                                           : std::clamp<size_t>(8 * share, 8, 64);
  const auto take_run = [&](size_t number, std::unique_ptr<Workspace>& space) {
    if (!space) space = std::make_unique<Workspace>();
    const size_t first = number * run, end = std::min(batch.fronts, first + run);
    const uint64_t done = is_together ? together(*space, first, end - first) : 0;
    size_t counted = first;
    for (size_t index = first; index < end; ++index) {
      if (done >> (index - first) & 1) continue;
      if (batch.rows > 1024) team.tick();
      space->front.read(batch, index);
      work(*space, index);
      // Threads would queue to count small fronts one by one.
      if (batch.p > 4 || batch.rows > 1024)
        team.finish(double(index + 1 - std::exchange(counted, index + 1)));
    }
    if (counted < end) team.finish(double(end - counted));
  };

  std::unique_ptr<Workspace> own = std::move(spare_workspace());
  if (batch.fronts <= run) {
    take_run(0, own);
  } else {
    std::vector<std::unique_ptr<Workspace>> others(team.workers());
    team.for_each(
        (batch.fronts + run - 1) / run,
        [&](size_t number, size_t worker) { take_run(number, worker ? others[worker] : own); },
        true);
  }
  if (batch.rows * batch.p <= tuning::kKeptWorkspaceMax && team.has_been_brief())
    spare_workspace() = std::move(own);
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
