// Sums and products that keep their digits.
#pragma once

#include <algorithm>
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
  // With all its digits, so that the result hardly ever depends on how the terms were grouped.
  void add(const Sum& other) { add(other.total_), error_ += other.error_; }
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

// The power of two that brings a positive, finite length near 1.
inline int power_of(double length) {
  return std::clamp(int(load<uint64_t>(&length) >> 52) - 1023, -1022, 1022);
}
inline double two_to_the(int power) {
  const uint64_t bits = uint64_t(power + 1023) << 52;
  return load<double>(&bits);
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
    if (const double plain = mantissa * width; plain > 0x1p-900 && plain < 0x1p900) {
      mantissa = plain;
      continue;
    }
    if (std::isinf(width)) width = upper[j] / 2 - lower[j] / 2, ++exponent;
    int power = 0, so_far = 0;
    if (std::isfinite(mantissa)) mantissa = std::frexp(mantissa, &so_far);
    mantissa *= std::isinf(width) ? width : std::frexp(width, &power);
    exponent += power + so_far;
  }
  return exponent ? std::ldexp(mantissa, exponent) : mantissa;
}

}  // namespace hv
