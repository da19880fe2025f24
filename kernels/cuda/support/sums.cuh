// Sums that are reproducible: the front decides their order, and none is left to atomics.
#pragma once

#include "support/warp.cuh"

// A sum that carries its own rounding error along.
struct Sum {
  double total = 0, error = 0;

  __device__ void add(double term) {
    const double sum = total + term, absorbed = sum - total;
    error += (total - (sum - absorbed)) + (term - absorbed);
    total = sum;
  }
  __device__ void add(const Sum& other) { add(other.total), error += other.error; }
  __device__ double value() const { return isfinite(total) ? total + error : total; }
};

__device__ inline double team_sum(double value) {
  for (int distance = LANES / 2; distance; distance /= 2)
    value += __shfl_xor_sync(ALL_LANES, value, distance);
  return value;
}

// With twice the digits throughout, so that the way in which lanes share the terms does not show.
__device__ inline Sum team_sum(Sum sum) {
  for (int distance = LANES / 2; distance; distance /= 2) {
    sum.add(Sum{__shfl_xor_sync(ALL_LANES, sum.total, distance),
                __shfl_xor_sync(ALL_LANES, sum.error, distance)});
  }
  return sum;
}

// Adds each lane's term to its team's sums[slot]. Lanes that meet at a slot first add up their
// terms, by pointer jumping: atomic additions would round in any order.
__device__ inline void credit(Sum* sums, int slot, double term) {
  const int lane = warp_lane();
  const unsigned peers = lanes_with(term == 0 ? ~lane : slot * 32 + lane - team_lane());
  int next = __ffs(peers >> lane >> 1 << lane << 1) - 1;
  while (warp_any(next >= 0)) {
    const double theirs = __shfl_sync(ALL_LANES, term, next & 31);
    const int after = __shfl_sync(ALL_LANES, next, next & 31);
    if (next >= 0) term += theirs, next = after;
  }
  if (term != 0 && __ffs(peers) == lane + 1) sums[slot].add(term);
}

// One sum from each part of a walk.
__device__ inline double sum_of_parts(const Sum* first, long long step, int parts) {
  Sum sum;
  for (int part = 0; part < parts; ++part) sum.add(first[part * step]);
  return sum.value();
}
