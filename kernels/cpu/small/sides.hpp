// A small front's points as the sides of their boxes, straight from the caller's memory.
#pragma once

#include "support/arithmetic.hpp"
#include "support/tuning.hpp"

namespace hv::small {

constexpr size_t kUnsuited = SIZE_MAX;

// Calls put(k, axis, side) for the points that count, and returns their number; k may also be that
// number. More than `most` are kUnsuited, as is whatever needs an error or careful arithmetic.
template <size_t P, class Number, class Put>
HV_INLINE size_t read_sides(const Batch& batch, size_t index, size_t most, Put put) {
  // Between this and its inverse, no product of sides leaves the range of a double.
  constexpr double kShortest = 0x1p-150;
  double ref[P], sign[P], least = kShortest, greatest = 0, check = 0;
  repeat<P>(P, [&](size_t j) HV_INLINE_LAMBDA {
    ref[j] = batch.ref.number(index, j), sign[j] = batch.sign.data ? batch.sign.number(j) : 1;
    check += ref[j];
  });
  const Strided points = batch.points, mask = batch.mask;
  size_t count = 0;
  for (size_t row = 0, rows = batch.rows; row < rows; ++row) {
    if (mask.data && !*mask.address(index, row)) continue;
    double shortest = 0, sum = 0;
    repeat<P>(P, [&](size_t j) HV_INLINE_LAMBDA {
      const double side = ref[j] - sign[j] * load<Number>(points.address(index, row, j));
      put(count, j, side);
      shortest = j ? std::min(shortest, side) : side, sum = j ? sum + side : side;
    });
    check += sum;
    if (!(shortest > 0)) continue;
    least = std::min(least, shortest), greatest = std::max(greatest, sum);
    if (++count > most) return kUnsuited;
  }
  const bool is_plain = std::isfinite(check) && least == kShortest && greatest < 1 / kShortest;
  return is_plain ? count : kUnsuited;
}

// One front's, by axis.
template <size_t P>
struct Sides {
  static constexpr size_t kMost = tuning::kSmallFrontMax;
  size_t n;
  double of[P][kMost + kDoubles];

  template <class Number>
  HV_INLINE size_t read(const Batch& batch, size_t index) {
    const auto put = [this](size_t k, size_t j, double side) { of[j][k] = side; };
    return n = read_sides<P, Number>(batch, index, kMost, put);
  }
};

}  // namespace hv::small
