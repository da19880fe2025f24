// Two objectives: one pass in sweep order, from the lowest y to the highest.
//
// The points so far cover, at every later level, just what lies right of their lowest x. So a point
// is non-dominated if it lowers that x, and it then adds the strip in between.
#pragma once

#include "ranks/ranking.hpp"

namespace hv::sweep2d {

inline double volume(const Ranking& ranking) {
  constexpr size_t kPlainTerms = 256;
  const size_t n = ranking.n;
  const double *x = ranking.swept(0), *y = ranking.swept(1);
  double best = ranking.value(0)[n + 1];
  Sum total;
  for (size_t start = 0; start < n; start += kPlainTerms) {
    double part = 0;
    for (size_t i = start, end = std::min(n, start + kPlainTerms); i < end; ++i) {
      const double next = std::min(best, x[i]);
      part += (best - next) * (y[n] - y[i]);
      best = next;
    }
    total.add(part);
  }
  return total.value();
}

// Calls emit(sweep position, area). Between two levels, the strip from the best x to the second
// best belongs to the best point alone.
template <class Emit>
void contributions(const Ranking& ranking, Emit emit) {
  const size_t n = ranking.n;
  const double *x = ranking.swept(0), *y = ranking.swept(1);
  double second = ranking.value(0)[n + 1];
  for (size_t owner = 0, i; owner < n; owner = i) {
    Sum area;
    for (i = owner + 1;; ++i) {
      area.add((second - x[owner]) * (y[i] - y[i - 1]));
      if (i == n || x[i] < x[owner]) break;
      second = lesser(second, x[i]);
    }
    emit(owner, area.value());
    second = x[owner];
  }
}

// Calls visit(sweep position) for the non-dominated points.
template <class Visit>
void for_each_step(const Ranking& ranking, Visit visit) {
  const double* x = ranking.swept(0);
  double lowest = kNaN;
  for (size_t i = 0, n = ranking.n; i < n; ++i) {
    if (!(lowest <= x[i])) lowest = x[i], visit(i);
  }
}

// The non-dominated points, for asking what other points would add.
class Steps {
 public:
  void build(const Ranking& ranking) {
    // Step k lasts from y[k] to y[k + 1], and leaves what is below x[k] uncovered.
    double *x = x_.reserve(ranking.n + 1), *y = y_.reserve(ranking.n + 2);
    x[0] = ranking.value(0)[ranking.n + 1], y[0] = -kInfinity;
    count_ = 1;
    for_each_step(ranking, [&](size_t i) {
      x[count_] = ranking.swept(0)[i], y[count_++] = ranking.swept(1)[i];
    });
    y[count_] = ranking.value(1)[ranking.n + 1];
  }

  double improvement(const double* point) const {
    const double *x = x_.data(), *y = y_.data();
    Sum area;
    size_t k = size_t(std::upper_bound(y, y + count_, point[1]) - y) - 1;
    for (; k < count_ && point[0] < x[k]; ++k) {
      area.add((x[k] - point[0]) * (y[k + 1] - greater(y[k], point[1])));
    }
    return area.value();
  }

 private:
  Buffer<double> x_, y_;
  size_t count_ = 0;
};

}  // namespace hv::sweep2d
