// What each instruction set's build offers to the bindings. Results are C-contiguous, by front.
#pragma once

#include <cstdint>

#include "python/capsule.hpp"
#include "support/meter.hpp"
#include "support/tuning.hpp"

namespace hv {

// A NaN in an unmasked row, or a reference that is not finite, throws std::domain_error.
struct Kernels {
  void (*volumes)(const Batch&, Team&, double* out);
  void (*nondominated)(const Batch&, Team&, bool* out, bool keep_duplicates);
  void (*contributions)(const Batch&, Team&, double* out, bool ignore_dominated);
  void (*cumulative)(const Batch&, Team&, double* out);
  void (*gains_from)(const Batch&, Team&, double* out, size_t first_row);
  // With `faces`, p areas for each candidate in place of its volume.
  void (*improvements)(const Batch&, Team&, double* out, const Strided& candidates, size_t count,
                       bool faces);
  // `targets` are (fronts, count, p): minimised, and finite or NaN.
  void (*indicators)(const Batch&, Team&, double* out, const Strided& targets, size_t count,
                     Indicator);
  // With `slopes`, 1 + 2 p numbers for each candidate. Throws as count_cells does.
  void (*expectations)(const Batch&, Team&, double* out, const Gaussians&, bool slopes);
  void (*gradient)(const Batch&, Team&, double* out);
  void (*select)(const Batch&, Team&, bool* out, const Strided& sizes, Selection, double rtol);
  // A value and its error for each front, as estimate_volume() has them. Seeds lie in [0, 1).
  void (*estimates)(const Batch&, Team&, double* out, const Strided& seeds, double rtol,
                    double samples);
  // For each front, a row of values and one of errors.
  void (*estimate_contributions)(const Batch&, Team&, double* out, const Strided& seeds,
                                 double rtol);
  void (*pareto_ranks)(const Batch&, Team&, int64_t* out);
  // More than `limit` cells in a front throws std::overflow_error.
  void (*count_cells)(const Batch&, Team&, int64_t* out, int cells, int64_t limit);
  // `lower` and `upper` are (fronts, k, p), and may be the same.
  void (*cells)(const Batch&, Team&, double* lower, double* upper, size_t k, Cells);
  void* (*new_archives)(size_t count);
  void (*delete_archives)(void*) noexcept;
  // Throws std::overflow_error, and spoils the archives, once their bounds no longer pay.
  void (*add_to_archives)(const Batch&, Team&, double* out, void* archives);
  double (*mean_share)(const Rays&, Team&, Meter&);
};

}  // namespace hv
