// From the caller's strided batch to one front: minimised columns of the points that count.
#pragma once

#include <numeric>
#include <stdexcept>

#include "support/arithmetic.hpp"
#include "support/batch.hpp"
#include "support/buffer.hpp"

namespace hv {

struct Range {
  double low, high;
};

// NaN makes the range NaN.
inline Range range_of(const double* values, size_t n) {
  Doubles low = splat(kInfinity), high = -low;
  Vec<int64_t> unordered{};
  size_t i = 0;
  for (; i + kDoubles <= n; i += kDoubles) {
    const auto v = load<Doubles>(values + i);
    low = lesser(low, v), high = greater(high, v), unordered |= v != v;
  }
  Range range{lane_min(low), lane_max(high)};
  bool has_nan = nonzero_bits(Words(unordered));
  for (; i < n; ++i) {
    range = {lesser(range.low, values[i]), greater(range.high, values[i])};
    has_nan |= values[i] != values[i];
  }
  return has_nan ? Range{kNaN, kNaN} : range;
}

class Front {
 public:
  size_t n = 0, p = 0;
  // Spans so large or small that volumes need careful_volume.
  bool extreme = false;
  Algorithm algorithm = Algorithm::kAuto;

  // Each column can be read in whole vectors.
  double* column(size_t j) const { return numbers_.data() + j * stride_; }
  double* ref() const { return limits_[0]; }
  double* low() const { return limits_[1]; }
  double* high() const { return limits_[2]; }
  Range range(size_t j) const { return {low()[j], high()[j]}; }
  uint32_t row(size_t i) const { return rows_[i]; }

  void copy_point(size_t i, double* to) const {
    for (size_t j = 0; j < p; ++j) to[j] = column(j)[i];
  }
  bool is_inside(const double* point) const {
    return std::equal(point, point + p, ref(), [](double x, double limit) { return x < limit; });
  }

  // Whether the box of a point inside has a side too long for a double.
  bool is_unbounded(const double* point) const {
    return !std::equal(point, point + p, ref(),
                       [](double x, double y) { return y - x < kInfinity; });
  }

  // A batch of this front alone.
  Batch as_batch() const {
    constexpr std::ptrdiff_t kStep = sizeof(double);
    const Strided points{reinterpret_cast<const char*>(column(0)),
                         {0, kStep, std::ptrdiff_t(stride_) * kStep}};
    return {1, n, p, points, false, {reinterpret_cast<const char*>(ref()), {0, kStep}}, {}, {}};
  }

  void read(const Batch& batch, size_t index) {
    p = batch.p, algorithm = batch.algorithm;
    stride_ = round_up(batch.rows, 8);
    numbers_.reserve((p + 1) * stride_);
    uint32_t* rows = rows_.reserve(batch.rows);
    size_t present = batch.rows;
    if (batch.mask.data) {
      present = 0;
      for (size_t i = 0; i < batch.rows; ++i) {
        rows[present] = uint32_t(i);
        present += batch.is_present(index, i);
      }
    } else {
      std::iota(rows, rows + present, 0u);
    }
    n = present;

    bool all_inside = true;
    for (size_t j = 0; j < p; ++j) {
      batch.single_precision ? read_column<float>(batch, index, j)
                             : read_column<double>(batch, index, j);
      measure(j);
      if (std::isnan(low()[j])) throw std::domain_error("fronts: NaN in an unmasked row");
      ref()[j] = batch.ref.data ? batch.ref.number(index, j) : high()[j];
      if (batch.ref.data && !std::isfinite(ref()[j])) throw std::domain_error("ref: not finite");
      all_inside &= high()[j] < ref()[j];
    }
    if (batch.ref.data && !all_inside) drop_outside();
    extreme = n && is_extreme(low(), ref(), p);
  }

  // Makes each point's position one more objective, which `extreme` does not count.
  void append_order() {
    std::iota(column(p), column(p) + round_up(n, 8), 0.0);
    low()[p] = 0, high()[p] = double(n - 1), ref()[p] = double(n);
    ++p;
  }

  HV_NOINLINE void drop_outside() {
    uint32_t* kept = kept_.reserve(stride_);
    size_t count = 0;
    for (size_t i = 0; i < n; i += kDoubles) {
      unsigned inside = kAllDoubles;
      for (size_t j = 0; j < p; ++j)
        inside &= less_bits(load<Doubles>(column(j) + i), splat(ref()[j]));
      for (size_t lane = 0; lane < kDoubles && i + lane < n; ++lane) {
        kept[count] = uint32_t(i + lane);
        count += inside >> lane & 1;
      }
    }
    keep(kept, count);
    for (size_t j = 0; j < p; ++j) measure(j);
  }

  // The last axis takes its place.
  void remove_axis(size_t j) {
    if (j == --p) return;
    std::copy_n(column(p), stride_, column(j));
    for (double* limits : limits_) limits[j] = limits[p];
  }

  // Keeps the points at the ascending positions kept[0] ... kept[count - 1].
  HV_NOINLINE void keep(const uint32_t* kept, size_t count) {
    for (size_t j = 0; j < p; ++j) {
      double* values = column(j);
      for (size_t i = 0; i < count; ++i) values[i] = values[kept[i]];
    }
    for (size_t i = 0; i < count; ++i) rows_[i] = rows_[kept[i]];
    n = count;
  }

 private:
  template <class Number>
  void read_column(const Batch& batch, size_t index, size_t j) {
    const char* first = batch.points.address(index, 0, j);
    const std::ptrdiff_t step = batch.points.stride[1];
    const double sign = batch.sign.data ? batch.sign.number(j) : 1;
    double* __restrict to = column(j);
    const uint32_t* rows = rows_.data();
    const size_t count = n;
    if (count == batch.rows) {
      for (size_t i = 0; i < count; ++i)
        to[i] = sign * load<Number>(first + std::ptrdiff_t(i) * step);
    } else {
      for (size_t i = 0; i < count; ++i) to[i] = sign * load<Number>(first + rows[i] * step);
    }
    std::fill(to + count, to + round_up(count, 8), 0.0);
  }

  void measure(size_t j) {
    const Range range = range_of(column(j), n);
    low()[j] = range.low, high()[j] = range.high;
  }

  size_t stride_ = 0;
  mutable double limits_[3][kMaxObjectives];
  Buffer<double> numbers_;
  Buffer<uint32_t> rows_, kept_;
};

}  // namespace hv
