// The derivative of the hypervolume. Each side of a box lies at some point's coordinate, known by
// rank, and moving that coordinate sweeps the side's area.
#pragma once

#include "functions/choice.hpp"
#include "functions/nondominated.hpp"
#include "split/slopes.hpp"

namespace hv {

inline void slopes_by_sweep(const Ranking& ranking, const Front& front, double* out) {
  const double *x = ranking.swept(0), *y = ranking.swept(1);
  double* previous = nullptr;
  size_t last = 0;
  sweep2d::for_each_step(ranking, [&](size_t i) {
    double* slope = out + 2 * size_t(front.row(ranking.source()[i]));
    slope[1] = x[i] - (previous ? x[last] : front.ref()[0]);
    if (previous) previous[0] = y[last] - y[i];
    previous = slope, last = i;
  });
  previous[0] = y[last] - front.ref()[1];
}

// Calls emit(sweep position, axis, slope).
template <class Emit>
void slopes_by_split(Workspace& space, Team& team, Emit emit) {
  const split::Sides& sides = space.sides;
  const split::Scale& scale = sides.scale();
  double* by_rank = space.numbers.zeroed(scale.p * scale.stride);
  split::Slopes sink(scale, by_rank);
  Meter meter(team, 1, [&](double budget) {
    return split::Solver().pose(sides).forecast(team, budget, sink.piece_max);
  });
  space.solver.pose(sides).run(sink, team, &meter);
  for (size_t i = 0; i < sides.n; ++i)
    repeat<0>(scale.p, [&](size_t j) { emit(i, j, -by_rank[j * scale.stride + sides.box(i)[j]]); });
}

inline void gradient_as_scaled(Workspace& space, Team& team, double* out) {
  Front& front = space.front;
  Ranking& ranking = space.tables.ranking;
  space.filter.apply(front);
  if (front.n == 0) return;
  // The split's signed sums would leave dominated points a slope of nearly 0.
  if (may_split(front)) keep_antichain(space, team);
  const size_t n = front.n, p = front.p;
  if (p == 2) {
    ranking.build(front, 0, team);
    return slopes_by_sweep(ranking, front, out);
  }

  // A slope is never positive; rounding in the signed sums below could make a zero so.
  const auto emit = [&](size_t position, size_t j, double slope) {
    out[front.row(ranking.source()[position]) * p + j] = lesser(0.0, slope);
  };
  if (p == 3 && !front.extreme && front.algorithm <= Algorithm::kSweep) {
    ranking.build(front, 1, team);
    double* slopes = space.numbers.zeroed(3 * (n + 2));
    space.sweep3d.gradient(ranking, slopes, team);
    for (size_t r = 0; r < n; ++r) {
      for (size_t j = 0; j < 3; ++j) emit(ranking.order(0)[r], j, slopes[3 * (r + 1) + j]);
    }
    return;
  }

  if (prepare_split(space, team, Job::kGradient)) return slopes_by_split(space, team, emit);
  ranking.make_finite(front);
  double* const by_rank = space.numbers.zeroed(p * ranking.stride);
  const double ref = front.ref()[0];
  const auto scatter = [](double* slope, size_t j, size_t lower, size_t upper, double area)
                           HV_INLINE_LAMBDA {
                             if (j == 0) {
                               slope[upper] -= area;
                             } else {
                               slope[upper] += area, slope[lower] -= area;
                             }
                           };
  if (front.extreme) {
    for_each_corners(space.tables, space.pool, team, [&](Corners& box) {
      box.flip_to_dominated(ref);
      for (size_t j = 0; j < p; ++j) {
        scatter(by_rank + j * ranking.stride, j, box.lower_rank[j], box.upper_rank[j],
                careful_volume(box.lower, box.upper, p, j));
      }
    });
  } else {
    for_each_box(space.tables, space.pool, team, [=](const auto& box) HV_INLINE_LAMBDA {
      constexpr size_t kFixed = std::decay_t<decltype(box)>::kObjectives;
      double width[kMaxObjectives], before[kMaxObjectives], product = 1, after = 1;
      repeat<kFixed>(box.p, [&](size_t j) HV_INLINE_LAMBDA {
        width[j] = j ? box.upper(j) - box.lower(j) : ref - box.upper(0);
        before[j] = product;
        product *= width[j];
      });
      repeat<kFixed>(box.p, [&](size_t back) HV_INLINE_LAMBDA {
        const size_t j = box.p - 1 - back;
        scatter(by_rank + j * box.stride, j, box.lower_rank(j), box.upper_rank(j),
                before[j] * after);
        after *= width[j];
      });
    });
  }

  for (size_t j = 0; j < p; ++j) {
    const double* slope = by_rank + j * ranking.stride + 1;
    for (size_t r = 0; r < n; ++r) emit(j + 1 < p ? ranking.order(j)[r] : r, j, slope[r]);
  }
}

// Writes out[row * p + j], in minimised signs, for the points that matter.
inline void gradient(Workspace& space, Team& team, double* out) {
  Front& front = space.front;
  const bool was_extreme = front.extreme;
  const Units units(front, team, may_split(front) ? Resolves::kOrder : Resolves::kGaps);
  gradient_as_scaled(space, team, out);
  for (size_t i = 0; was_extreme && i < front.n; ++i) {
    double* slope = out + front.row(i) * front.p;
    repeat<0>(front.p, [&](size_t j) { slope[j] = units.area(slope[j], j); });
  }
}

}  // namespace hv
