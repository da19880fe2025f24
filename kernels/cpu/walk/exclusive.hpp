// What a query dominates and no allowed point does: the walk, pruned to the bounds above the query.
// Every term is non-negative, so a tiny result is as accurate as a large one.
#pragma once

#include "walk/walk.hpp"

namespace hv {

struct ClippedVolume {
  static constexpr bool kUnrolled = true;
  const double* query;

  template <class AnyBox>
  HV_INLINE double operator()(const AnyBox& box) const {
    const size_t last = box.p - 1;
    double volume = greater(box.upper(last) - greater(box.lower(last), query[last]), 0.0);
    repeat<AnyBox::kAxes>(last, [&](size_t j) HV_INLINE_LAMBDA {
      volume *= box.upper(j) - greater(box.lower(j), query[j]);
    });
    return volume;
  }
};

// The query lies strictly inside the reference.
inline double exclusive_volume(const Tables& tables, const double* query, const double* ref,
                               const uint64_t* allowed, Pool& pool, Team& team) {
  const size_t p = tables.ranking.p;
  team.tick_sometimes();
  size_t floor[kMaxObjectives], above[kMaxObjectives] = {};
  for (size_t j = 0; j < p; ++j)
    above[j] = (floor[j] = tables.ranking.count_up_to(j, query[j])) + 1;
  if (tables.is_dominated(above, allowed)) return 0;
  const Scope scope{allowed, floor};
  if (!is_extreme(query, ref, p))
    return sum_over_boxes(tables, scope, pool, team, ClippedVolume{query});
  return sum_over_corners(tables, scope, pool, team, [=](Corners& box) {
    repeat<0>(p, [&](size_t j) { box.lower[j] = greater(box.lower[j], query[j]); });
    return careful_volume(box.lower, box.upper, p);
  });
}

// The same for the front's own point at a sweep position, which `allowed` leaves out.
inline double exclusive_volume(const Tables& tables, const Front& front, size_t position,
                               const PointSet& allowed, Pool& pool, Team& team) {
  double query[kMaxObjectives];
  front.copy_point(tables.ranking.source()[position], query);
  return exclusive_volume(tables, query, front.ref(), allowed.words(), pool, team);
}

}  // namespace hv
