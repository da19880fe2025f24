// What a query dominates and no allowed point does: the walk, pruned to the bounds above the query.
// Every term is non-negative, so a tiny result is as accurate as a large one.
#pragma once

#include "walk.hpp"

namespace hv {

struct ClippedVolume {
  const double* query;

  template <class AnyBox>
  HV_INLINE double operator()(const AnyBox& box) const {
    const size_t last = box.p - 1;
    double volume = greater(box.upper(last) - greater(box.lower(last), query[last]), 0.0);
#pragma GCC unroll 8
    for (size_t j = 0; j < last; ++j) volume *= box.upper(j) - greater(box.lower(j), query[j]);
    return volume;
  }
};

struct CarefulClippedVolume {
  const double* query;

  template <class AnyBox>
  double operator()(const AnyBox& box) const {
    Corners corners(box);
    for (size_t j = 0; j < box.p; ++j) corners.lower[j] = greater(corners.lower[j], query[j]);
    return careful_volume(corners.lower, corners.upper, box.p);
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
  const auto total = [&](auto sink) {
    return Walk<decltype(sink)>(tables, {allowed, floor}, team).sum(pool, sink);
  };
  if (is_extreme(query, ref, p)) return total(Summing<CarefulClippedVolume, kRare>{{query}});
  return total(Summing<ClippedVolume, kHot>{{query}});
}

// The same for the front's own point at a sweep position, which `allowed` leaves out.
inline double exclusive_volume(const Tables& tables, const Front& front, size_t position,
                               const PointSet& allowed, Pool& pool, Team& team) {
  double query[kMaxObjectives];
  front.copy_point(tables.ranking.source()[position], query);
  return exclusive_volume(tables, query, front.ref(), allowed.words(), pool, team);
}

}  // namespace hv
