// Warps, teams and blocks under one set of names, for code that any of them may run.
#pragma once

#include "support/warp.cuh"

struct Warp {
  __device__ static long long index() { return grid_lane() / 32; }
  __device__ static long long count() { return grid_lanes() / 32; }
  __device__ static int lane() { return warp_lane(); }
  __device__ static int size() { return 32; }
  __device__ static int sum(int value) { return lanes_sum<32>(value); }
  __device__ static bool any(bool vote) { return warp_any(vote); }
};

struct Team {
  __device__ static int lane() { return team_lane(); }
  __device__ static int size() { return LANES; }
  __device__ static void sync() {
    __syncwarp();  // barrier: team met
  }

  // The sum of `value` over the lower lanes; `total` is that over all of them.
  template <int MOST>
  __device__ static int prefix_sum(int value, int& total) {
    return team_prefix_sum<MOST>(value, total);
  }
  __device__ static int sum(int value) { return lanes_sum<LANES>(value); }
};

__shared__ int values_by_warp[32];

// Each call that combines values is a barrier too.
struct Block {
  __device__ static long long index() { return blockIdx.x; }
  __device__ static long long count() { return gridDim.x; }
  __device__ static int lane() { return threadIdx.x; }
  __device__ static int size() { return blockDim.x; }
  __device__ static void sync() {
    __syncthreads();  // barrier: block met
  }

  // Lane w gets the value of warp w, or 0.
  __device__ static int gathered(int of_warp) {
    if (warp_lane() == 0) values_by_warp[lane() / 32] = of_warp;
    sync();
    const int value = 32 * warp_lane() < size() ? values_by_warp[warp_lane()] : 0;
    sync();
    return value;
  }

  template <int MOST>
  __device__ static int prefix_sum(int value, int& total) {
    const int in_warp = team_prefix_sum<MOST, 32>(value, total), of_warp = gathered(total);
    total = lanes_sum<32>(of_warp);
    return in_warp + lanes_sum<32>(warp_lane() < lane() / 32 ? of_warp : 0);
  }
  __device__ static int sum(int value) { return lanes_sum<32>(gathered(lanes_sum<32>(value))); }
  // Of numbers that are not negative.
  __device__ static long long max(long long value) {
    long long most = 0;
    for (int low = 42; low >= 0; low -= 21) {
      const int digit = (value ^ most) >> low >> 21 ? 0 : (int)(value >> low & 0x1fffff);
      most |= (long long)team_max<32>(gathered(team_max<32>(digit))) << low;
    }
    return most;
  }
  __device__ static bool any(bool vote) { return warp_any(gathered(warp_any(vote))); }
};
