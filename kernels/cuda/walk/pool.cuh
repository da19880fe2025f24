// A team's waiting bounds, in a ring whose capacity is a power of two.
#pragma once

#include "walk/box.cuh"

struct Pool {
  PackedRow* slots;
  int capacity, bottom = 0, top = 0;
  bool has_overflowed = false;

  __device__ Pool(Word* pools, int room)
      : slots((PackedRow*)pools + grid_team() * room), capacity(room) {}

  __device__ int size() const { return top - bottom; }
  __device__ PackedRow& slot(int place) const { return slots[place & (capacity - 1)]; }

  // Gives the lowest lanes a bound each, and returns their number. Taking the newest keeps the pool
  // small however many boxes there are; taking the oldest widens it.
  __device__ int take(Row& bound, bool oldest) {
    const int taken = min(size(), LANES), from = oldest ? bottom : top - taken;
    if (team_lane() < taken) bound = slot(from + team_lane()).unpacked();
    bottom += oldest ? taken : 0, top -= oldest ? 0 : taken;
    return taken;
  }

  // Packs the children of all lanes by a prefix sum. A birth on the last axis is a copy of the
  // bound, owned by its killer.
  __device__ void give(const Row& bound, const Box& box) {
    const PackedRow parent = PackedRow::of(bound);
    int children, place = top + team_prefix_sum<P>(__popc(box.births), children);
    has_overflowed |= size() + children > capacity;
    __syncwarp();  // barrier: parents read
#pragma unroll
    for (int j = 0; j < P; ++j) {
      if (!has_overflowed && (box.births >> j & 1))
        slot(place++) = parent.with(j, box.killer.at[j]);
    }
    top = has_overflowed ? bottom : top + children;
    __syncwarp();  // barrier: children written
  }

  // Keeps the bounds at even places, or those at odd ones. The next round needs a barrier first.
  __device__ void keep_half(int odd) {
    const int kept = (size() + 1 - odd) / 2;
    has_overflowed |= size() + kept > capacity;
    for (int k = team_lane(); k < kept && !has_overflowed; k += LANES)
      slot(top + k) = slot(bottom + 2 * k + odd);
    bottom = top, top += has_overflowed ? 0 : kept;
  }
};
