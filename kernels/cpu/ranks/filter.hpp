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
    front.p == 2 ? drop<2>(front) : front.p == 3 ? drop<3>(front) : drop<0>(front);
  }

 private:
  template <size_t P>
  void drop(Front& front) {
    uint32_t* kept = kept_.reserve(front.n);
    for (double size = kNaN; front.n >= tuning::kFilterMin / 2;) {
      const size_t before = front.n,
                   count = list_survivors<P>(front, next_pivot<P>(front, size), kept);
      if (count == before) return;
      front.keep(kept, count);
      if ((before - count) * tuning::kFilterYield < before) return;
    }
  }

  // The first point with the largest box of those under `size`, which becomes its own.
  template <size_t P>
  static size_t next_pivot(const Front& front, double& size) {
    const size_t n = front.n, p = front.p;
    double ref[kMaxObjectives], largest = -1;
    std::copy_n(front.ref(), p, ref);
    size_t pivot = 0;
    for (size_t i = 0; i < n; i += kDoubles) {
      Doubles sizes = splat(1);
      repeat<P>(p, [&](size_t j) { sizes *= ref[j] - load<Doubles>(front.column(j) + i); });
      if (!less_bits(splat(largest), sizes)) continue;
      for (size_t lane = 0; lane < kDoubles && i + lane < n; ++lane) {
        if (sizes[lane] > largest && !(sizes[lane] >= size))
          largest = sizes[lane], pivot = i + lane;
      }
    }
    return size = largest, pivot;
  }

  // If all survive, none is listed.
  template <size_t P>
  static size_t list_survivors(const Front& front, size_t pivot, uint32_t* kept) {
    const size_t n = front.n, p = front.p;
    double point[kMaxObjectives];
    front.copy_point(pivot, point);
    size_t count = 0, listed = 0;
    for (size_t first = 0; first < n; first += 64) {
      const size_t width = std::min<size_t>(64, n - first);
      uint64_t dominated = 0;
      for (size_t i = 0; i < width; i += kDoubles) {
        Words above = ~Words{}, below = above;
        repeat<P>(p, [&](size_t j) {
          const Doubles values = load<Doubles>(front.column(j) + first + i);
          above &= at_most(splat(point[j]), values), below &= at_most(values, splat(point[j]));
        });
        dominated |= uint64_t(nonzero_bits(above & ~below)) << i;
      }
      const uint64_t all = ~uint64_t(0) >> (64 - width);
      if (count == first && !(dominated & all)) {
        count += width;
        continue;
      }
      std::iota(kept + listed, kept + count, uint32_t(listed));
      for (uint64_t left = ~dominated & all; left; left &= left - 1)
        kept[count++] = uint32_t(first + size_t(__builtin_ctzll(left)));
      listed = count;
    }
    return count;
  }

  Buffer<uint32_t> kept_;
};

}  // namespace hv
