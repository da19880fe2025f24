// A cheap first pass over raw populations: the points with the largest boxes dominate most others.
#pragma once

#include "ranks/front.hpp"
#include "support/tuning.hpp"

namespace hv {

class PivotFilter {
 public:
  // Drops dominated points for as long as that pays. Some may remain; duplicates all do.
  HV_NOINLINE void apply(Front& front) {
    if (front.n < tuning::kFilterMin) return;
    double* size = sizes_.reserve(round_up(front.n, kDoubles));
    uint32_t* kept = kept_.reserve(front.n);
    for (size_t i = 0; i < front.n; i += kDoubles) {
      Doubles product = splat(1);
      for (size_t j = 0; j < front.p; ++j)
        product *= front.ref()[j] - load<Doubles>(front.column(j) + i);
      store(size + i, greater(product, splat(0)));  // NaN becomes 0
    }
    while (front.n >= tuning::kFilterMin / 2) {
      const size_t pivot =
          size_t(std::find(size, size + front.n, range_of(size, front.n).high) - size);
      size[pivot] = -1;
      const size_t before = front.n, count = list_survivors(front, pivot, kept);
      if (count == before) return;
      front.keep(kept, count);
      for (size_t i = 0; i < count; ++i) size[i] = size[kept[i]];
      if ((before - count) * tuning::kFilterYield < before) return;
    }
  }

 private:
  static size_t list_survivors(const Front& front, size_t pivot, uint32_t* kept) {
    size_t count = 0;
    for (size_t i = 0; i < front.n; i += kDoubles) {
      unsigned better = 0, worse = 0;
      for (size_t j = 0; j < front.p; ++j) {
        const Doubles values = load<Doubles>(front.column(j) + i),
                      limit = splat(front.column(j)[pivot]);
        better |= less_bits(values, limit);
        worse |= less_bits(limit, values);
      }
      const unsigned survives = better | ~worse;
      for (size_t lane = 0; lane < kDoubles && i + lane < front.n; ++lane) {
        kept[count] = uint32_t(i + lane);
        count += survives >> lane & 1;
      }
    }
    return count;
  }

  Buffer<double> sizes_;
  Buffer<uint32_t> kept_;
};

}  // namespace hv
