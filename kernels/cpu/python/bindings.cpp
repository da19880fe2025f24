// The extension module, built once for the baseline. It opens arrays and calls a table of kernels.
//
// Functions take (batch, workers, report, out, ...) and fill arrays that
// hvbatch/_backends/native.py has allocated.
#include <nanobind/stl/string.h>

#include "python/direct.hpp"
#include "python/isa.hpp"
#include "python/kernels.hpp"

namespace hv {
namespace {

struct Call {
  const Kernels& kernels;
  const Batch& batch;
  size_t workers;
  nb::handle report;
  const View& out;

  // The result, with `width` items per front.
  template <class T>
  T* items(size_t width) const {
    return out.flat<T>(batch.fronts * width);
  }

  template <class Kernel, class... Arguments>
  void run(Kernel kernel, const Arguments&... arguments) const {
    run_released(workers, report, [&](Team& team) { kernel(batch, team, arguments...); });
  }
};

template <class... Arguments>
void define(nb::module_& module, const Kernels* kernels, const char* name,
            void (*function)(const Call&, Arguments...)) {
  module.def(
      name,
      [kernels, function](const nb::tuple& arrays, size_t workers, nb::handle report,
                          nb::handle out, Arguments... rest) {
        const BatchView view(arrays);
        const Batch batch = view.batch(Algorithm(nb::cast<int>(arrays[4])));
        function({*kernels, batch, workers, report, View(out, View::kWrite)}, rest...);
      },
      nb::arg(), nb::arg(), nb::arg().none(), nb::arg(), ((void)sizeof(Arguments), nb::arg())...);
}

// Functions of (arrays, own, workers, report).
template <class Kernel, class... Last>
void define_direct(nb::module_& module, const char* name, Direct::Form form, Kernel kernel,
                   Last... last) {
  module.def(
      name,
      [direct = Direct(form), kernel, last...](
          const nb::tuple& arrays, [[maybe_unused]] const nb::dict& own,
          [[maybe_unused]] size_t workers, [[maybe_unused]] nb::handle report) {
        if constexpr (sizeof...(Last)) {
          return direct.answer(kernel, last..., arrays);
        } else {
          return direct.answer(kernel, arrays, own, workers, report);
        }
      },
      nb::arg(), nb::arg(), nb::arg(), nb::arg().none());
}

void volumes(const Call& call) { call.run(call.kernels.volumes, call.items<double>(1)); }

void nondominated(const Call& call, bool keep_duplicates) {
  call.run(call.kernels.nondominated, call.items<bool>(call.batch.rows), keep_duplicates);
}

void contributions(const Call& call) {
  call.run(call.kernels.contributions, call.items<double>(call.batch.rows), false);
}

void cumulative(const Call& call) {
  call.run(call.kernels.cumulative, call.items<double>(call.batch.rows));
}

void gains_from(const Call& call, int64_t first_row) {
  call.run(call.kernels.gains_from, call.items<double>(1), size_t(first_row));
}

void improvements(const Call& call, nb::handle candidates, bool faces) {
  const View view(candidates);
  const size_t count = view.size(1);
  call.run(call.kernels.improvements, call.items<double>(count * (faces ? call.batch.p : 1)),
           view.strided<double>({call.batch.fronts, count, call.batch.p}), count, faces);
}

void indicators(const Call& call, nb::handle targets, int kind) {
  const View view(targets);
  const size_t count = view.size(1);
  call.run(call.kernels.indicators, call.items<double>(1),
           view.strided<double>({call.batch.fronts, count, call.batch.p}), count, Indicator(kind));
}

void expectations(const Call& call, nb::handle mean, nb::handle deviation, int64_t limit, bool log,
                  bool slopes) {
  const View means(mean), deviations(deviation);
  const size_t fronts = call.batch.fronts, count = means.size(1), p = call.batch.p;
  const Gaussians candidates{means.strided<double>({fronts, count, p}),
                             deviations.strided<double>({fronts, count, p}), count, size_t(limit),
                             log};
  call.run(call.kernels.expectations, call.items<double>(count * (slopes ? 1 + 2 * p : 1)),
           candidates, slopes);
}

void gradient(const Call& call) {
  call.run(call.kernels.gradient, call.items<double>(call.batch.rows * call.batch.p));
}

void select(const Call& call, nb::handle sizes, int method, double rtol) {
  const View view(sizes);
  View::require(Selection(method) != Selection::kExact || call.batch.p <= 2);
  call.run(call.kernels.select, call.items<bool>(call.batch.rows),
           view.strided<int64_t>({call.batch.fronts}), Selection(method), rtol);
}

void estimates(const Call& call, nb::handle seeds, double rtol, double samples) {
  const View view(seeds);
  call.run(call.kernels.estimates, call.items<double>(2), view.strided<double>({call.batch.fronts}),
           rtol, samples);
}

void estimate_contributions(const Call& call, nb::handle seeds, double rtol) {
  const View view(seeds);
  call.run(call.kernels.estimate_contributions, call.items<double>(2 * call.batch.rows),
           view.strided<double>({call.batch.fronts}), rtol);
}

void pareto_ranks(const Call& call) {
  call.run(call.kernels.pareto_ranks, call.items<int64_t>(call.batch.rows));
}

void count_cells(const Call& call, int cells, int64_t limit) {
  call.run(call.kernels.count_cells, call.items<int64_t>(1), cells, limit);
}

// `out` is (2, fronts, k, p) for boxes, lower corners first, and (1, fronts, k, p) for bounds.
void cells(const Call& call, int kind) {
  const size_t sides = Cells(kind) == Cells::kBounds ? 1 : 2, k = call.out.size(2);
  double* lower = call.items<double>(sides * k * call.batch.p);
  double* upper = lower + (sides - 1) * call.batch.fronts * k * call.batch.p;
  call.run(call.kernels.cells, lower, upper, k, Cells(kind));
}

void add_to_archives(const Call& call, nb::capsule archives) {
  call.run(call.kernels.add_to_archives, call.items<double>(1), archives.data());
}

void mean_shares(const Kernels& kernels, nb::handle sides, nb::handle cumulative, nb::handle shifts,
                 nb::handle steps, size_t count, size_t workers, nb::handle report,
                 nb::handle out) {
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
  run_released(workers, report, [&](Team& team) {
    team.for_each(fronts * replicates, [&](size_t task, size_t) {
      Rays rays = all;
      rays.sides += task / replicates * n * p, rays.cumulative += task / replicates * n;
      rays.shift += task * (p + 1);
      Meter meter(team, 1 / double(replicates));
      means[task] = kernels.mean_share(rays, team, meter);
      team.finish(1 / double(replicates));
    });
  });
}

nb::dict thresholds() {
  const std::pair<const char*, size_t> sizes[] = {
      {"lane_volume", tuning::kLaneVolumeMax},
      {"small_front", tuning::kSmallFrontMax},
      {"direct_queries", tuning::kDirectQueriesMax},
      {"counted_sort", tuning::kCountedSortMax},
      {"radix_sort", tuning::kRadixSortMax},
      {"network_sort", tuning::kNetworkSortMax},
      {"filter", tuning::kFilterMin},
      {"narrow_mask", tuning::kNarrowMaskMax},
      {"exact_mask", tuning::kExactMaskMax},
      {"short_rank", tuning::kShortRankMax},
      {"parallel_rank", tuning::kParallelRankMin},
      {"subsets", tuning::kSubsetMax},
      {"wfg", tuning::kOverlapMax},
      {"bisected_layers", tuning::kBisectedLayersMin},
      {"exact_estimate", tuning::kExactEstimateMax},
      {"counted_pivot", tuning::kCountedPivotMax},
      {"split_tasks", tuning::kSplitTaskMin},
      {"repeats_in_3", tuning::repeats_min(3)},
      {"repeats_in_4", tuning::repeats_min(4)},
      {"swept_add", tuning::kSweptAddMin},
      {"dropped_by_neighbours_in_3", tuning::dropped_by_neighbours(3)},
      {"dropped_by_neighbours_in_4", tuning::dropped_by_neighbours(4)},
      {"history_by_neighbours_in_3", tuning::history_by_neighbours(3)},
      {"history_by_neighbours_in_4", tuning::history_by_neighbours(4)},
      {"kept_tables", tuning::kKeptTablesMax},
      {"skipping", tuning::kChunksUnskipped * 256},
      {"pairs_per_task", tuning::kPairsPerTask},
      {"queries_per_walk", tuning::kQueriesPerWalk},
  };
  nb::dict result;
  for (const auto& [name, size] : sizes) result[name] = size;
  return result;
}

// A module of functions that run on one instruction set's kernels.
nb::module_ bind(nb::capsule capsule) {
  const auto* kernels = static_cast<Kernels*>(PyCapsule_GetPointer(capsule.ptr(), kKernelsCapsule));
  auto module = nb::steal<nb::module_>(kernels ? PyModule_New("hvbatch._kernel") : nullptr);
  if (!module.is_valid()) throw nb::python_error();
  module.def("thresholds", thresholds);
  module.def("split_max", tuning::split_max);
  module.def("expectation_segment", tuning::expectation_segment);
  module.def("bisection_min", tuning::bisection_min);
  module.def("new_archives", [kernels](size_t count) {
    return nb::capsule(kernels->new_archives(count), kernels->delete_archives);
  });
  module.def(
      "mean_shares",
      [kernels](nb::handle sides, nb::handle cumulative, nb::handle shifts, nb::handle steps,
                size_t count, size_t workers, nb::handle report, nb::handle out) {
        mean_shares(*kernels, sides, cumulative, shifts, steps, count, workers, report, out);
      },
      nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg().none(),
      nb::arg());
  define(module, kernels, "volumes", volumes);
  define(module, kernels, "nondominated", nondominated);
  define(module, kernels, "contributions", contributions);
  define(module, kernels, "cumulative", cumulative);
  define(module, kernels, "gains_from", gains_from);
  define(module, kernels, "improvements", improvements);
  define(module, kernels, "indicators", indicators);
  define(module, kernels, "expectations", expectations);
  define(module, kernels, "gradient", gradient);
  define(module, kernels, "select", select);
  define(module, kernels, "estimates", estimates);
  define(module, kernels, "estimate_contributions", estimate_contributions);
  define(module, kernels, "pareto_ranks", pareto_ranks);
  define(module, kernels, "count_cells", count_cells);
  define(module, kernels, "cells", cells);
  define(module, kernels, "add_to_archives", add_to_archives);
  define_direct(module, "direct_volumes", {true, false, "float64"}, kernels->volumes);
  define_direct(module, "direct_cumulative", {true, true, "float64"}, kernels->cumulative);
  define_direct(module, "direct_contributions", {true, true, "float64"}, kernels->contributions);
  define_direct(module, "direct_nondominated", {false, true, "bool"}, kernels->nondominated);
  define_direct(module, "direct_ranks", {false, true, "int64"}, kernels->pareto_ranks);
  define_direct(module, "direct_improvements", {true, true, "float64"}, kernels->improvements,
                false);
  for (const auto& [name, kind] : {std::pair{"direct_igd", Indicator::kIgd},
                                   {"direct_igd_plus", Indicator::kIgdPlus},
                                   {"direct_epsilon", Indicator::kEpsilon}})
    define_direct(module, name, {false, false, "float64"}, kernels->indicators, kind);
  return module;
}

}  // namespace
}  // namespace hv

NB_MODULE(_kernel, module) {
  nanobind::set_leak_warnings(false);  // a daemon thread may still hold a function at exit
  module.def("can_run", hv::can_run);
  module.def("bind", hv::bind);
}
