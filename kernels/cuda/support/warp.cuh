// Lanes that work together. A team is LANES neighbouring lanes; the launcher defines that number.
//
// The teams of a warp stay in lockstep: all 32 lanes must reach each call that exchanges values.
#pragma once

constexpr unsigned ALL_LANES = 0xffffffffu;

__device__ inline long long grid_lane() { return (long long)blockIdx.x * blockDim.x + threadIdx.x; }
__device__ inline long long grid_lanes() { return (long long)gridDim.x * blockDim.x; }
__device__ inline int warp_lane() { return threadIdx.x % 32; }
__device__ inline int team_lane() { return threadIdx.x % LANES; }
__device__ inline long long grid_team() { return grid_lane() / LANES; }
__device__ inline long long grid_teams() { return grid_lanes() / LANES; }

__device__ inline bool warp_any(bool vote) { return __any_sync(ALL_LANES, vote); }

// Bit i is the vote of the team's lane i.
template <int TEAM = LANES>
__device__ inline unsigned team_votes(bool vote) {
  return __ballot_sync(ALL_LANES, vote) >> warp_lane() / TEAM * TEAM & ALL_LANES >> (32 - TEAM);
}

template <int TEAM>
__device__ inline int lanes_sum(int value) {
  for (int distance = TEAM / 2; distance; distance /= 2)
    value += __shfl_xor_sync(ALL_LANES, value, distance);
  return value;
}

template <int TEAM = LANES>
__device__ inline int team_max(int value) {
  for (int distance = TEAM / 2; distance; distance /= 2)
    value = max(value, __shfl_xor_sync(ALL_LANES, value, distance));
  return value;
}
template <int TEAM = LANES>
__device__ inline int team_min(int value) {
  return -team_max<TEAM>(-value);
}

__device__ inline unsigned team_or(unsigned bits) {
  for (int distance = LANES / 2; distance; distance /= 2)
    bits |= __shfl_xor_sync(ALL_LANES, bits, distance);
  return bits;
}

// The sum of `count` over the team's lower lanes; `total` is that over all of them.
template <int MOST, int TEAM = LANES>
__device__ inline int team_prefix_sum(int count, int& total) {
  if (TEAM == 1) return total = count, 0;
  int before = total = 0;
#pragma unroll
  for (int bit = 0; MOST >> bit; ++bit) {
    const unsigned votes = team_votes<TEAM>(count >> bit & 1);
    before += __popc(votes & ((1u << threadIdx.x % TEAM) - 1)) << bit;
    total += __popc(votes) << bit;
  }
  return before;
}

// The lanes of the warp that have the same key.
__device__ inline unsigned lanes_with(int key) {
#if __CUDA_ARCH__ >= 700
  return __match_any_sync(ALL_LANES, key);
#else
  unsigned peers = 0;
  for (int lane = 0; lane < 32; ++lane)
    peers |= (unsigned)(__shfl_sync(ALL_LANES, key, lane) == key) << lane;
  return peers;
#endif
}
