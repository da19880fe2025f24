// What a call brings, as views of the caller's memory.
#pragma once

#include <cstddef>
#include <cstring>

namespace hv {

using std::size_t;

constexpr size_t kMaxObjectives = 32;

// Up to three axes of someone else's memory; a stride of 0 repeats an axis.
struct Strided {
  const char* data = nullptr;
  std::ptrdiff_t stride[3] = {};

  const char* address(size_t a, size_t b = 0, size_t c = 0) const {
    return data + std::ptrdiff_t(a) * stride[0] + std::ptrdiff_t(b) * stride[1] +
           std::ptrdiff_t(c) * stride[2];
  }
  double number(size_t a, size_t b = 0, size_t c = 0) const {
    double value;
    std::memcpy(&value, address(a, b, c), sizeof value);
    return value;
  }
};

// Anything but kAuto is for tests and for measuring the thresholds.
enum class Algorithm { kAuto, kSweep, kWalk, kSplit, kNeighbours };

struct Batch {
  size_t fronts = 0, rows = 0, p = 0;
  Strided points;  // (fronts, rows, p), in the user's signs
  bool single_precision = false;
  Strided ref;   // (fronts, p), minimised; absent when every point counts
  Strided sign;  // (p,), optional
  Strided mask;  // (fronts, rows), optional
  Algorithm algorithm = Algorithm::kAuto;

  bool is_present(size_t front, size_t row) const {
    return !mask.data || *mask.address(front, row);
  }
  size_t count_present(size_t front) const {
    if (!mask.data) return rows;
    size_t count = 0;
    for (size_t row = 0; row < rows; ++row) count += *mask.address(front, row) != 0;
    return count;
  }
};

enum class Cells { kDominated, kNondominated, kBounds };

enum class Selection { kAdd, kDrop, kExact };

enum class Indicator { kIgd, kIgdPlus, kEpsilon };

// When an estimate is good enough: after so much work if that is not 0, or else at this error.
struct Aim {
  double rtol, work;
};

// Candidates for the expected improvement.
struct Gaussians {
  Strided mean, deviation;  // (fronts, count, p): minimised and finite
  size_t count, cell_limit;
  bool log;
};

// One replicate of the estimator's samples.
struct Rays {
  size_t n, p, count;
  const double* sides;       // (n, p)
  const double* cumulative;  // (n,): the boxes' shares of their summed volume, accumulated
  const double* shift;       // (p + 1,)
  const double* step;        // (p,)
};

}  // namespace hv
