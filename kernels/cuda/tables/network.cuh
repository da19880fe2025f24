// A bitonic sort in registers: WIDTH neighbouring lanes with KEYS keys each, which the launcher
// defines. Lane l ends with the keys from place l * KEYS on.
#pragma once

#include "support/warp.cuh"

constexpr int SLOTS = WIDTH * KEYS;

__device__ inline int sorting_lane() { return threadIdx.x % WIDTH; }

// Compares each place with place ^ FLIP; the one without the bit HALF takes the lower key.
template <int FLIP, int HALF>
__device__ inline void exchange(unsigned (&keys)[KEYS]) {
  unsigned others[KEYS];
#pragma unroll
  for (int k = 0; k < KEYS; ++k) {
    others[k] = keys[k ^ FLIP % KEYS];
    if (FLIP >= KEYS) others[k] = __shfl_xor_sync(ALL_LANES, others[k], FLIP / KEYS);
  }
#pragma unroll
  for (int k = 0; k < KEYS; ++k) {
    const bool is_high = HALF < KEYS ? k & HALF : threadIdx.x & HALF / KEYS;
    keys[k] = is_high ? max(keys[k], others[k]) : min(keys[k], others[k]);
  }
}

template <int GAP>
__device__ inline void merge_halves(unsigned (&keys)[KEYS]) {
  if constexpr (GAP > 0) exchange<GAP, GAP>(keys), merge_halves<GAP / 2>(keys);
}

template <int SIZE = SLOTS>
__device__ inline void sort_keys(unsigned (&keys)[KEYS]) {
  if constexpr (SIZE > 1)
    sort_keys<SIZE / 2>(keys), exchange<SIZE - 1, SIZE / 2>(keys), merge_halves<SIZE / 4>(keys);
}
