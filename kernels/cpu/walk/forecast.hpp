// The work of a walk from the root, by sampling it. The first two estimates are unbiased, but
// mostly too low and now and then far too high. The third is steady, and low on small fronts.
#pragma once

#include "walk/walk.hpp"

namespace hv {

// Knuth's random descents, which suit bushy trees. A child is the likelier the more points dominate
// it, as its subtree is the larger.
inline double bounds_by_descents(const Walk& walk, Team& team, double budget) {
  constexpr double kFewestDescents = 4, kChildCost = 30;
  const double power = double(walk.tables().ranking.p) / 3;
  Pool pool;
  Dice dice;
  double visits = 0, descents = 0;
  for (double spent = 0; descents < kFewestDescents || spent < budget; ++descents) {
    team.tick_sometimes();
    walk.start_at_root(pool);
    size_t parent = size_t(descents) % pool.size;
    for (double weight = double(pool.size), likelihood[kMaxObjectives];;) {
      walk.descend(pool, parent);
      visits += weight * double(pool.size);
      spent += double(pool.size + 1) * (walk.work_per_bound() + kChildCost);
      double sum = 0;
      repeat<0>(pool.size, [&](size_t c) {
        const size_t count =
            walk.tables().count_dominators(&pool.bounds[c * walk.bytes_per_bound()]);
        sum += likelihood[c] = count ? std::pow(double(count + 1), power) : 0;
      });
      double rest = sum * dice.roll();
      for (parent = 0; parent < pool.size && (rest -= likelihood[parent]) >= 0;) ++parent;
      if (parent == pool.size) break;
      weight *= sum / likelihood[parent];
    }
  }
  return 1 + visits / descents;
}

// Generations thinned to a width, which suit deep trees. Those left count for the others.
inline double bounds_by_generations(const Walk& walk, size_t width) {
  const AnyVisitor idle{nullptr, [](const Tables&, BlockLayout, const char*, size_t, void*) {},
                        [](void*) {}};
  const size_t bytes = walk.bytes_per_bound();
  Pool pool;
  Dice dice;
  double weight = 1, bounds = 0;
  for (walk.start_at_root(pool); pool.size; walk.next_generation(pool, idle)) {
    bounds += weight * double(pool.size);
    if (pool.size <= width) continue;
    const double step = double(pool.size) / double(width);
    for (size_t k = 0; k < width; ++k) {
      const size_t kept = std::min(size_t((double(k) + dice.roll()) * step), pool.size - 1);
      std::memmove(&pool.bounds[k * bytes], &pool.bounds[kept * bytes], bytes);
    }
    weight *= step, pool.size = width;
  }
  return bounds;
}

// A large front's tree is too deep to sample well. This counts the bounds of ever larger subsets of
// the points, and carries their growth on.
HV_NOINLINE inline double bounds_by_subsets(const Walk& walk, double budget) {
  const Tables& tables = walk.tables();
  constexpr double kFlattening = 0.96;  // of the exponent at each doubling: between types C and H
  double bounds = 1, growth = 1;
  for (size_t gap = size_t(1) << highest_bit(tables.ranking.n | 1); gap; gap /= 2) {
    if (bounds * growth * walk.work_per_bound() > budget) {
      bounds *= growth = std::max(std::pow(growth, kFlattening), 2.0);
      continue;
    }
    PointSet subset(tables.masks, false);
    for (size_t i = 0; i < tables.ranking.n; i += gap) subset.toggle(i);
    const double more = bounds_by_generations(walk.among(subset.words()), 65536);
    growth = more / bounds, bounds = more;
  }
  return bounds;
}

// Spends about `budget`.
HV_NOINLINE inline double forecast_walk(const Walk& walk, Team& team, double budget) {
  constexpr double kLowBy = 1.4;
  const double depth = double(32 + walk.tables().ranking.n / 2), each = walk.work_per_bound();
  const double width = std::min(budget / 3 / each / depth, 65536.0);
  const double descents = bounds_by_descents(walk, team, budget / 3);
  if (budget < 1e4) return descents * each;
  const double subsets = bounds_by_subsets(walk, budget / 3);
  if (width < 16) return std::max(descents, subsets) * each;
  const double generations = bounds_by_generations(walk, size_t(width));
  const auto [low, high] = std::minmax(descents, generations);
  return kLowBy * std::clamp(subsets, low, high) * each;
}

inline double forecast_any_size(const Walk& walk, Team& team, double budget) {
  if (walk.tables().masks.narrow) return forecast_walk(walk, team, budget);
  return bounds_by_subsets(walk, std::max(budget, 2e4)) * walk.work_per_bound();
}

// Shows the progress of a job that takes so many plain walks, as `share` of the front's.
struct WalkMeter : Meter {
  WalkMeter(Walk& walk, Team& team, double share = 1, double walks = 1)
      : Meter(team, share, [this](double budget) { return forecast(budget); }),
        tables_(walk.tables()),
        team_(team),
        walks_(walks) {
    walk.report_to(*this);
  }

 private:
  double forecast(double budget) const {
    return walks_ *
           forecast_any_size(Walk::of(tables_, {tables_.masks.everyone()}, team_), team_, budget);
  }

  const Tables& tables_;
  Team& team_;
  const double walks_;
};

}  // namespace hv
