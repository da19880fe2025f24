// The extension module. It is built once per instruction set, each build a module of its own, so
// that the linker can never hand an AVX copy of an inline function to the baseline.
//
// Functions take (batch, workers, report, ...) and fill arrays that hvbatch/_backends/native.py
// has allocated.
#include <nanobind/stl/string.h>

#include "boxes.hpp"
#include "contributions.hpp"
#include "gradient.hpp"
#include "interop.hpp"
#include "isa.hpp"
#include "nondominated.hpp"
#include "rays.hpp"
#include "select.hpp"
#include "volume.hpp"

namespace hv {
namespace {

struct Call {
  Call(const nb::tuple& arrays, size_t thread_count, nb::handle callback)
      : view(arrays), workers(thread_count), report(callback) {}

  // Calls work(workspace, team, index) for every front.
  template <class Work>
  void run(Work work) const {
    run_released(workers, report, [&](Team& team) {
      for_each_front(batch, team,
                     [&](Workspace& space, size_t index) { work(space, team, index); });
    });
  }

  // The same, with each front's `width` items of the array `out` in place of the index.
  template <class T, class Work>
  void fill(nb::handle out, size_t width, Work work) const {
    const View result(out, View::kWrite);
    T* items = result.flat<T>(batch.fronts * width);
    run([&](Workspace& space, Team& team, size_t index) {
      work(space, team, items + index * width, index);
    });
  }

  const BatchView view;
  const Batch& batch = view.batch;
  const size_t workers;
  const nb::handle report;
};

template <class... Arguments>
void define(nb::module_& module, const char* name, void (*function)(const Call&, Arguments...)) {
  module.def(
      name,
      [function](const nb::tuple& arrays, size_t workers, nb::handle report, Arguments... rest) {
        function(Call(arrays, workers, report), rest...);
      },
      nb::arg(), nb::arg(), nb::arg().none(), ((void)sizeof(Arguments), nb::arg().none())...);
}

void fill_volumes(const Call& call, nb::handle out, int algorithm) {
  call.fill<double>(out, 1, [&](Workspace& space, Team& team, double* value, size_t) {
    *value = volume(space, team, Algorithm(algorithm));
  });
}

// One plain float64 front with no overhead to speak of. None sends anything else the long way
// round, which also words the errors.
nb::object volume_of_one(nb::handle points, nb::handle ref, size_t workers) {
  const View rows(points), limits(ref);
  Batch batch{1, rows.size(0), rows.size(1), {}, false, {}, {}, {}};
  const bool is_plain = rows.rank() == 2 && rows.holds<double>() && limits.holds<double>() &&
                        batch.p && batch.p <= kMaxObjectives && batch.rows < INT32_MAX &&
                        (limits.rank() == 0 || (limits.rank() == 1 && limits.size(0) == batch.p));
  if (!is_plain) return nb::none();
  batch.points = rows.strided<double>({1, batch.rows, batch.p});
  batch.ref = limits.strided<double>({1, batch.p});
  for (size_t j = 0; j < batch.p; ++j) {
    if (!std::isfinite(batch.ref.number(0, j))) return nb::none();
  }
  double value = 0;
  try {
    run_released(workers, nb::none(), [&](Team& team) {
      Workspace space;
      space.front.read(batch, 0);
      value = volume(space, team);
    });
  } catch (const FoundNaN&) {
    return nb::none();
  }
  return nb::float_(value);
}

void fill_nondominated(const Call& call, nb::handle out, bool keep_duplicates) {
  call.fill<bool>(out, call.batch.rows, [&](Workspace& space, Team& team, bool* flags, size_t) {
    mark_nondominated(space, team, keep_duplicates, flags);
  });
}

void fill_contributions(const Call& call, nb::handle out) {
  call.fill<double>(out, call.batch.rows, [](Workspace& space, Team& team, double* shares, size_t) {
    contributions(space, team, shares);
  });
}

void fill_cumulative(const Call& call, nb::handle out) {
  call.fill<double>(out, call.batch.rows, [&](Workspace& space, Team& team, double* curve, size_t) {
    cumulative(space, team, call.batch.rows, curve);
  });
}

void fill_improvements(const Call& call, nb::handle out, nb::handle candidates) {
  const View view(candidates);
  const size_t count = view.size(1);
  const Strided queries = view.strided<double>({call.batch.fronts, count, call.batch.p});
  call.fill<double>(out, count, [&](Workspace& space, Team& team, double* gains, size_t index) {
    improvements(space, team, queries, index, count, gains);
  });
}

void fill_gradient(const Call& call, nb::handle out) {
  call.fill<double>(
      out, call.batch.rows * call.batch.p,
      [](Workspace& space, Team& team, double* slopes, size_t) { gradient(space, team, slopes); });
}

void fill_selection(const Call& call, nb::handle out, size_t k, bool adding) {
  call.fill<bool>(out, call.batch.rows,
                  [&](Workspace& space, Team& team, bool* chosen, size_t index) {
                    for (size_t row = 0; row < call.batch.rows; ++row)
                      chosen[row] = call.batch.is_present(index, row);
                    select(space, team, call.batch.rows, k, adding, chosen);
                  });
}

void count_cells(const Call& call, nb::handle out, int cells, int64_t limit) {
  call.fill<int64_t>(out, 1, [&](Workspace& space, Team& team, int64_t* result, size_t) {
    int64_t count = 0;
    for_each_cell(space, team, Cells(cells), [&](const Corners&) {
      if (++count > limit) throw std::overflow_error("too many cells");
    });
    *result = count;
  });
}

// `out` is (2, fronts, k, p) for boxes, lower corners first, and (1, fronts, k, p) for bounds.
void fill_cells(const Call& call, nb::handle out, int cells) {
  const View view(out, View::kWrite);
  const size_t sides = view.size(0), k = view.size(2), p = call.batch.p,
               side = call.batch.fronts * k * p;
  View::require(sides == (Cells(cells) == Cells::kBounds ? 1 : 2));
  double* const corners = view.flat<double>(sides * side);
  call.run([&](Workspace& space, Team& team, size_t index) {
    size_t at = index * k * p;
    const size_t end = at + k * p;
    const auto write = [&](const double* lower, const double* upper) {
      if (at == end) throw std::runtime_error("the fronts changed during the call");
      for (size_t j = 0; j < p; ++j, ++at)
        corners[at] = lower[j], corners[(sides - 1) * side + at] = upper[j];
    };
    for_each_cell(space, team, Cells(cells),
                  [&](const Corners& cell) { write(cell.lower, cell.upper); });
    while (at < end) write(space.front.ref(), space.front.ref());
  });
}

using Archives = std::vector<std::unique_ptr<Archive>>;

nb::capsule new_archives(size_t count) {
  return nb::capsule(new Archives(count),
                     [](void* archives) noexcept { delete static_cast<Archives*>(archives); });
}

void add_to_archives(const Call& call, nb::handle out, nb::handle capsule) {
  Archives& archives = *static_cast<Archives*>(nb::cast<nb::capsule>(capsule).data());
  View::require(archives.size() == call.batch.fronts);
  call.fill<double>(out, 1, [&](Workspace& space, Team& team, double* result, size_t index) {
    Front& front = space.front;
    if (!archives[index]) archives[index] = std::make_unique<Archive>(front.ref(), front.p);
    space.filter.apply(front);
    Sum gain;
    for (size_t i = 0; i < front.n; ++i)
      gain.add(archives[index]->add(front, i, space.archive, team));
    *result = gain.value();
  });
}

void fill_mean_shares(nb::handle sides, nb::handle cumulative, nb::handle shifts, nb::handle steps,
                      size_t count, size_t workers, nb::handle out) {
  const View boxes(sides, View::kWrite), shares(cumulative, View::kWrite),
      offsets(shifts, View::kWrite);
  const View strides(steps, View::kWrite), result(out, View::kWrite);
  const size_t fronts = boxes.size(0), n = boxes.size(1), p = boxes.size(2),
               replicates = result.size(1);
  const Rays all{n,
                 p,
                 count,
                 boxes.flat<double>(fronts * n * p),
                 shares.flat<double>(fronts * n),
                 offsets.flat<double>(fronts * replicates * (p + 1)),
                 strides.flat<double>(p)};
  double* means = result.flat<double>(fronts * replicates);
  run_released(workers, nb::none(), [&](Team& team) {
    team.for_each(fronts * replicates, [&](size_t task, size_t) {
      Rays rays = all;
      rays.sides += task / replicates * n * p, rays.cumulative += task / replicates * n;
      rays.shift += task * (p + 1);
      means[task] = mean_share(rays, team);
    });
  });
}

nb::dict thresholds() {
  nb::dict sizes;
  sizes["network_sort"] = tuning::kNetworkSortMax;
  sizes["filter"] = tuning::kFilterMin;
  sizes["narrow_mask"] = tuning::kNarrowMaskMax;
  sizes["exact_mask"] = tuning::kExactMaskMax;
  sizes["short_rank"] = tuning::kShortRankMax;
  sizes["parallel_rank"] = tuning::kParallelRankMin;
  sizes["subsets"] = tuning::kSubsetMax;
  sizes["wfg"] = tuning::kWfgMax;
  sizes["split_tasks"] = tuning::kSplitTaskMin;
  sizes["history_walk"] = tuning::kHistoryWalkMax;
  sizes["box_list"] = tuning::kBoxListCandidatesMin;
  return sizes;
}

}  // namespace
}  // namespace hv

#define HV_MODULE(name) NB_MODULE(name, module)

HV_MODULE(HV_MODULE_NAME) {
  using namespace hv;
  module.def("can_run", can_run);
  module.def("thresholds", thresholds);
  module.def("chosen_algorithm", [](size_t n, size_t p) { return int(choose_algorithm(n, p)); });
  module.def("volume_of_one", volume_of_one);
  module.def("new_archives", new_archives);
  module.def("mean_shares", fill_mean_shares);
  define(module, "volumes", fill_volumes);
  define(module, "nondominated", fill_nondominated);
  define(module, "contributions", fill_contributions);
  define(module, "cumulative", fill_cumulative);
  define(module, "improvements", fill_improvements);
  define(module, "gradient", fill_gradient);
  define(module, "select", fill_selection);
  define(module, "count_cells", count_cells);
  define(module, "cells", fill_cells);
  define(module, "add_to_archives", add_to_archives);
}
