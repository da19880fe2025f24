// The area of a small front in two objectives. By falling y, each box adds what it has of x beyond
// the widest before it.
#pragma once

#include "ranks/sort.hpp"
#include "small/sides.hpp"

namespace hv::small {

inline double area(const Sides<2>& sides) {
  const size_t n = sides.n;
  const sorting::Places places(sides.of[1], n, range_of(sides.of[1], n));
  struct {
    double x, y;
  } rising[Sides<2>::kMost];
  for (size_t i = 0; i < n; ++i) rising[places[i]] = {sides.of[0][i], sides.of[1][i]};
  double widest = 0, total = 0;
  for (size_t k = n; k--;) {
    const double before = std::exchange(widest, std::max(widest, rising[k].x));
    total += (widest - before) * rising[k].y;
  }
  return total;
}

}  // namespace hv::small
