// Room for each part of a walk to keep sums by rank, on one axis or several.
#pragma once

#include "walk/walk.cuh"

#define PARTIALS_PARAMETERS double *sums, long long room
#define PARTIALS \
  Partials { (Sum*)sums, room, PARTS }

struct Partials {
  Sum* sums;
  long long room;  // per front
  Parts parts;

  __device__ static int stride(const Tables& t) { return t.count() + 1; }

  __device__ Sum* of(const Tables& t, long long item, int axes) const {
    return sums + item / parts.per_front * room + item % parts.per_front * (axes * stride(t));
  }

  __device__ static void clear(const Tables& t, Sum* own, int axes) {
    for (int slot = team_lane(); slot < axes * stride(t); slot += LANES) own[slot] = {};
  }

  __device__ double total(const Tables& t, long long front, int axes, int axis, int rank) const {
    if (rank > t.count()) return 0;
    const Sum* first = sums + front * room + axis * stride(t) + rank;
    return sum_of_parts(first, axes * stride(t), parts.of(t));
  }
};
