// Sums and products that keep their digits.
#pragma once

#include <cmath>
#include <limits>

#include "support/batch.hpp"
#include "support/simd.hpp"

namespace hv {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

// Adds a term to a total, and the rounding error of that to `error`.
template <class Number>
HV_INLINE void add_carrying(Number& total, Number& error, Number term) {
  const Number sum = total + term, absorbed = sum - total;
  error += (total - (sum - absorbed)) + (term - absorbed);
  total = sum;
}

// A sum that carries its own rounding error along.
class Sum {
 public:
  HV_INLINE void add(double term) { add_carrying(total_, error_, term); }
  double value() const { return std::isfinite(total_) ? total_ + error_ : total_; }

 private:
  double total_ = 0, error_ = 0;
};

// Whether a product of widths within these spans could leave the range of a double midway.
inline bool is_extreme(const double* low, const double* high, size_t p) {
  double large = 1, small = 1;
  for (size_t j = 0; j < p; ++j) {
    large *= greater(high[j] - low[j], 1.0);
    small *= lesser(high[j] - low[j], 1.0);
  }
  return !(large < small * 0x1p600);
}

// The volume of a box at any scale, axis `skip` left out. An empty box is 0 even if unbounded.
HV_NOINLINE inline double careful_volume(const double* lower, const double* upper, size_t p,
                                         size_t skip = SIZE_MAX) {
  double mantissa = 1;
  int exponent = 0;
  for (size_t j = 0; j < p; ++j) {
    if (j == skip) continue;
    if (!(lower[j] < upper[j])) return 0;
    double width = upper[j] - lower[j];
    if (std::isinf(width)) width = upper[j] / 2 - lower[j] / 2, ++exponent;
    int power = 0;
    mantissa *= std::isinf(width) ? width : std::frexp(width, &power);
    exponent += power;
  }
  return std::ldexp(mantissa, exponent);
}

}  // namespace hv
