// The kernels over whole batches.
#include "python/kernels.hpp"
#include "functions/boxes.hpp"
#include "functions/contributions.hpp"
#include "functions/estimate.hpp"
#include "functions/expectation.hpp"
#include "functions/gradient.hpp"
#include "functions/history.hpp"
#include "functions/improvement.hpp"
#include "functions/indicators.hpp"
#include "functions/nondominated.hpp"
#include "functions/pareto_rank.hpp"
#include "functions/select.hpp"
#include "functions/volume.hpp"
#include "methods/rays.hpp"
#include "small/volumes.hpp"

namespace hv {
namespace {

void fill_volumes(const Batch& batch, Team& team, double* out) {
  const auto alone = [&](Workspace& space, size_t index) {
    // Points outside the reference may have hidden a small front, and must not change its bits.
    const Front& front = space.front;
    const bool is_small = front.n < batch.rows && front.n <= small::volume_max(front.p) &&
                          front.algorithm == Algorithm::kAuto;
    if (!is_small || !small::volumes(front.as_batch(), 0, 1, out + index))
      out[index] = volume(space, team);
  };
  if (!small::volume_max(batch.p)) return for_each_front(batch, team, std::cref(alone));
  for_each_front(batch, team, std::cref(alone), [&](Workspace&, size_t first, size_t count) {
    return small::volumes(batch, first, count, out + first);
  });
}

void fill_nondominated(const Batch& batch, Team& team, bool* out, bool keep_duplicates) {
  const auto alone = [&](Workspace& space, size_t index) {
    bool* flags = out + index * batch.rows;
    std::fill_n(flags, batch.rows, false);
    space.repeats.apply(space.front);
    mark_nondominated(space, team, keep_duplicates, flags);
    if (keep_duplicates) space.repeats.copy_results(flags);
  };
  const auto together = [&](Workspace& space, size_t first, size_t count) {
    return small::with_dominators(space.dominators, batch, first, count, keep_duplicates,
                                  tuning::filtered_per_lane(batch.p), [&](size_t at, size_t lanes) {
                                    space.dominators.write_flags(lanes, out + at * batch.rows);
                                  });
  };
  for_each_front(batch, team, std::cref(alone), std::cref(together));
}

void fill_contributions(const Batch& batch, Team& team, double* out, bool ignore_dominated) {
  const auto alone = [&](Workspace& space, size_t index) {
    std::fill_n(out + index * batch.rows, batch.rows, 0.0);
    if (ignore_dominated) drop_dominated(space, team);
    contributions(space, team, out + index * batch.rows);
  };
  for_each_front(batch, team, std::cref(alone));
}

void fill_cumulative(const Batch& batch, Team& team, double* out) {
  for_each_front(batch, team, [&](Workspace& space, size_t index) {
    std::fill_n(out + index * batch.rows, batch.rows, 0.0);
    cumulative(space, team, batch.rows, out + index * batch.rows);
  });
}

void fill_gains(const Batch& batch, Team& team, double* out, size_t first_row) {
  for_each_front(batch, team, [&](Workspace& space, size_t index) {
    out[index] = gain_from(space, team, first_row);
  });
}

void fill_improvements(const Batch& batch, Team& team, double* out, const Strided& candidates,
                       size_t count, bool faces) {
  for_each_front(batch, team, [&, width = faces ? batch.p : 1](Workspace& space, size_t index) {
    improvements(space, team, {candidates, index, count, faces}, out + index * count * width);
  });
}

void fill_indicators(const Batch& batch, Team& team, double* out, const Strided& targets,
                     size_t count, Indicator kind) {
  const auto of = kind == Indicator::kIgd       ? indicator<Indicator::kIgd>
                  : kind == Indicator::kIgdPlus ? indicator<Indicator::kIgdPlus>
                                                : indicator<Indicator::kEpsilon>;
  const auto work = [&](Workspace& space, size_t index) {
    out[index] = of(space.front, {targets, index, count}, team);
  };
  for_each_front(batch, team, std::cref(work));
}

void fill_expectations(const Batch& batch, Team& team, double* out, const Gaussians& candidates,
                       bool slopes) {
  const size_t size = candidates.count * (slopes ? 1 + 2 * batch.p : 1);
  for_each_front(batch, team, [&](Workspace& space, size_t index) {
    (slopes ? expectations<true> : expectations<false>)(space, team, candidates, index,
                                                        out + index * size);
  });
}

void fill_gradient(const Batch& batch, Team& team, double* out) {
  for_each_front(batch, team, [&](Workspace& space, size_t index) {
    gradient(space, team, out + index * batch.rows * batch.p);
  });
}

void fill_selection(const Batch& batch, Team& team, bool* out, const Strided& sizes,
                    Selection method, double rtol) {
  for_each_front(batch, team, [&](Workspace& space, size_t index) {
    bool* chosen = out + index * batch.rows;
    for (size_t row = 0; row < batch.rows; ++row) chosen[row] = batch.is_present(index, row);
    select(space, team, batch.rows, size_t(load<int64_t>(sizes.address(index))), method, rtol,
           chosen);
  });
}

void fill_estimates(const Batch& batch, Team& team, double* out, const Strided& seeds, double rtol,
                    double samples) {
  for_each_front(batch, team, [&](Workspace& space, size_t index) {
    store(out + 2 * index, estimate_volume(space, team, rtol, samples, Dice(seeds.number(index))));
  });
}

void fill_estimated_contributions(const Batch& batch, Team& team, double* out, const Strided& seeds,
                                  double rtol) {
  for_each_front(batch, team, [&](Workspace& space, size_t index) {
    double* values = out + 2 * index * batch.rows;
    estimate_contributions(space, team, rtol, Dice(seeds.number(index)), values,
                           values + batch.rows);
  });
}

void fill_pareto_ranks(const Batch& batch, Team& team, int64_t* out) {
  const auto alone = [&](Workspace& space, size_t index) {
    if (space.front.n < batch.rows) std::fill_n(out + index * batch.rows, batch.rows, -1);
    pareto_ranks(space, team, out + index * batch.rows);
  };
  const auto together = [&](Workspace& space, size_t first, size_t count) {
    return small::with_dominators(space.dominators, batch, first, count, true,
                                  tuning::kRankedPerLane, [&](size_t at, size_t lanes) {
                                    space.dominators.write_ranks(lanes, out + at * batch.rows);
                                  });
  };
  for_each_front(batch, team, std::cref(alone), std::cref(together));
}

void fill_counts(const Batch& batch, Team& team, int64_t* out, int cells, int64_t limit) {
  for_each_front(batch, team, [&](Workspace& space, size_t index) {
    out[index] = int64_t(count_cells(space, team, Cells(cells), size_t(limit)));
  });
}

void fill_cells(const Batch& batch, Team& team, double* lower, double* upper, size_t k,
                Cells cells) {
  for_each_front(batch, team, [&, p = batch.p](Workspace& space, size_t index) {
    size_t at = index * k * p;
    const size_t end = at + k * p;
    const auto write = [&](const double* low, const double* high) {
      for (size_t j = 0; j < p && at < end; ++j) lower[at + j] = low[j], upper[at + j] = high[j];
      at += p;
    };
    const auto add = [&](const Corners& cell) { write(cell.lower, cell.upper); };
    prepare_cells(space, team);
    for_each_cell(space, team, cells, false, add, [&] { at = index * k * p; });
    if (at > end) throw std::runtime_error("the fronts changed during the call");
    while (at < end) write(space.front.ref(), space.front.ref());
  });
}

using Archives = std::vector<std::unique_ptr<Archive>>;

void* new_archives(size_t count) { return new Archives(count); }

void delete_archives(void* archives) noexcept { delete static_cast<Archives*>(archives); }

void add_to_archives(const Batch& batch, Team& team, double* out, void* handle) {
  Archives& archives = *static_cast<Archives*>(handle);
  if (archives.size() != batch.fronts) throw std::invalid_argument("expected a front per archive");
  for_each_front(batch, team, [&](Workspace& space, size_t index) {
    Front& front = space.front;
    if (!archives[index]) archives[index] = std::make_unique<Archive>(front.ref(), front.p);
    space.filter.apply(front);
    // In sweep order, one point's bounds are near the last one's, and its dominators came before.
    Ranking& ranking = space.tables.ranking;
    const bool is_swept = front.n >= tuning::kSweptAddMin;
    if (is_swept) ranking.build(front, 0, team);
    Sum gain;
    Meter meter(team, 1);
    for (size_t i = 0; i < front.n; ++i) {
      if (archives[index]->is_crowded()) throw TooManyCells();
      gain.add(
          archives[index]->add(front, is_swept ? ranking.source()[i] : i, space.archive, team));
      if (i % 256 == 255) meter.advance(256 / double(front.n));
    }
    out[index] = gain.value();
  });
}

}  // namespace

Kernels kernels{
    fill_volumes,      fill_nondominated, fill_contributions, fill_cumulative,
    fill_gains,        fill_improvements, fill_indicators,    fill_expectations,
    fill_gradient,     fill_selection,    fill_estimates,     fill_estimated_contributions,
    fill_pareto_ranks, fill_counts,       fill_cells,         new_archives,
    delete_archives,   add_to_archives,   mean_share};

}  // namespace hv
