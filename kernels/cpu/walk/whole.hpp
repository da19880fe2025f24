// Walks over all of a front's bounds.
#pragma once

#include "walk/forecast.hpp"

namespace hv {

// Sums measure(box) over the bounds, on all workers if there are many. The front alone decides how
// the work is cut, so the result does not depend on who does it.
template <class Measure>
double sum_over_boxes(const Tables& tables, Pool& pool, Team& team, Measure measure) {
  Walk walk = Walk::of(tables, {tables.masks.everyone()}, team);
  WalkMeter meter(walk, team);
  Summing<Measure> first_generations{measure};
  walk.start_at_root(pool);
  walk.widen(pool, without_type<Bounds::kAll>(tables, first_generations));
  if (!pool.size) return first_generations.total();

  double parts[tuning::kWalkTasks];
  team.for_each(tuning::kWalkTasks, [&](size_t task, size_t) {
    Summing<Measure> share{measure};
    walk.run_share(pool, task, without_type<Bounds::kAll>(tables, share));
    parts[task] = share.total();
  });
  Sum total;
  total.add(first_generations.total());
  for (double part : parts) total.add(part);
  return total.value();
}

inline double sum_over_corners(const Tables& tables, Pool& pool, Team& team,
                               const std::function<double(Corners&)>& measure) {
  return sum_over_boxes(tables, pool, team, ByCorners<double>{&measure});
}

// Calls use(visitor) with one that hands each box to `visit`.
inline void with_corners(const Tables& tables, const std::function<void(Corners&)>& visit,
                         const std::function<void(AnyVisitor)>& use) {
  Visiting<ByCorners<void>, false> visitor{{&visit}};
  use(without_type<Bounds::kAll>(tables, visitor));
}

inline void visit_all(const Tables& tables, Pool& pool, Team& team, AnyVisitor visitor) {
  Walk walk = Walk::of(tables, {tables.masks.everyone()}, team);
  WalkMeter meter(walk, team);
  walk.start_at_root(pool);
  walk.drain(pool, visitor);
}

template <class Visit>
void for_each_box(const Tables& tables, Pool& pool, Team& team, Visit visit) {
  Visiting<Visit, true> visitor{visit};
  visit_all(tables, pool, team, without_type<Bounds::kAll>(tables, visitor));
}

inline void for_each_corners(const Tables& tables, Pool& pool, Team& team,
                             const std::function<void(Corners&)>& visit) {
  with_corners(tables, visit, [&](AnyVisitor visitor) { visit_all(tables, pool, team, visitor); });
}

}  // namespace hv
