// A front in sweep order, with its coordinates ranked.
//
// The sweep order is lexicographic from the last objective backwards, and it breaks the ties on
// every other axis. That is the paper's symbolic perturbation, chosen so that a point which another
// weakly dominates, or which repeats an earlier one, comes out strictly dominated.
#pragma once

#include "ranks/sort.hpp"

namespace hv {

class Ranking {
 public:
  size_t n = 0, p = 0;
  size_t ties = 0;  // the points whose level is that of the one before
  // Distance between axes in value(); fixed for small fronts so that the walk can fold it.
  size_t stride = 0;
  static constexpr size_t kSmallStride = tuning::kNarrowMaskMax + 2;

  // Coordinates by rank: 1 ... n are points, n + 1 is the reference and 0 lies below all.
  double* value(size_t j) const { return values_.data() + j * stride; }
  // Sweep positions by rank - 1, on the axes before the last.
  const uint32_t* order(size_t j) const { return orders_.data() + j * n; }
  // Coordinates by sweep position.
  const double* swept(size_t j) const { return j + 1 < p ? swept_.data() + j * n : value(j) + 1; }
  // Positions in the front by sweep position.
  const uint32_t* source() const { return order(p - 1); }

  // A sweep for the volume may take the points of a level in any order.
  enum class Ties { kSettled, kByRow };

  // Ranks the last axis and the first `axes`.
  HV_NOINLINE void build(const Front& front, size_t axes, Team& team, Ties level = Ties::kSettled) {
    n = front.n, p = front.p;
    stride = std::max(n + 2, kSmallStride);
    values_.reserve(p * stride);
    uint32_t* orders = orders_.reserve(p * n);
    double* swept = swept_.reserve((p - 1) * n);
    uint32_t* source = orders + (p - 1) * n;
    argsort(front.column(p - 1), n, front.range(p - 1), source, value(p - 1) + 1, team);
    if (level == Ties::kSettled) settle_ties(front, source);

    const auto rank_axis = [&](size_t j, size_t) {
      const double* column = front.column(j);
      double* __restrict to = swept + j * n;
      for (size_t i = 0, count = n; i < count; ++i) to[i] = column[source[i]];
      if (j < axes) argsort(to, n, front.range(j), orders + j * n, value(j) + 1, team);
    };
    if (n >= tuning::kParallelRankMin) {
      team.for_each(p - 1, rank_axis);
    } else {
      for (size_t j = 0; j + 1 < p; ++j) rank_axis(j, 0);
    }
    for (size_t j = 0; j < p; ++j) value(j)[0] = -kInfinity, value(j)[n + 1] = front.ref()[j];
  }

  // Moves rank 0 up to the front's own corner, for sums that multiply its boxes by zero.
  void make_finite(const Front& front) {
    for (size_t j = 0; j < p; ++j) value(j)[0] = front.low()[j];
  }

  // Whether a point equals the one before it. Equal points are neighbours, the earliest row first.
  HV_INLINE bool repeats(size_t position) const {
    bool is_equal = position > 0;
    for (size_t j = p; is_equal && j-- > 0;)
      is_equal = swept(j)[position] == swept(j)[position - 1];
    return is_equal;
  }

  // How many points have at most x on axis j.
  size_t count_up_to(size_t j, double x) const {
    return count_true(n, [x, first = value(j) + 1](size_t k) { return first[k] <= x; });
  }

  // How many points come before this one in sweep order.
  size_t count_before(const double* point) const {
    return count_true(n, [&](size_t k) {
      size_t j = p - 1;
      while (j && swept(j)[k] == point[j]) --j;
      return swept(j)[k] < point[j];
    });
  }

 private:
  void settle_ties(const Front& front, uint32_t* source) {
    const double* level = value(p - 1) + 1;
    size_t equal = 0;
    for (size_t i = 1, count = n; i < count; ++i) equal += level[i] == level[i - 1];
    if (!(ties = equal)) return;
    const auto before = [&](uint32_t a, uint32_t b) {
      for (size_t j = p - 1; j-- > 0;) {
        const double* column = front.column(j);
        if (column[a] != column[b]) return column[a] < column[b];
      }
      return a < b;
    };
    for (size_t start = 0, end; start < n; start = end) {
      for (end = start + 1; end < n && level[end] == level[start];) ++end;
      std::sort(source + start, source + end, before);
    }
  }

  Buffer<double> values_, swept_;
  Buffer<uint32_t> orders_;
};

}  // namespace hv
