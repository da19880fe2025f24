// Pareto ranks: one more than the highest among a point's dominators, which all come earlier.
//
// A block takes a front's points 32 at a time, a lane each. Its warps share out the earlier words
// of the masks, and the first warp then settles the 32 among themselves.
#include "support/search.cuh"

constexpr int MOST_THREADS = 512;

__shared__ int highest_by_thread[MOST_THREADS];

// `notes` has, for each block, the ranks by level and then the highest in each word.
extern "C" __global__ void __launch_bounds__(MOST_THREADS, 1)
    run(FRONTS_PARAMETERS, int* notes, long long* out) {
  const int words = (n + 31) / 32, warp = threadIdx.x / 32, warps = blockDim.x / 32;
  int *ranks = notes + (long long)blockIdx.x * 33 * words, *highest_by_word = ranks + 32 * words;
  for (long long front = blockIdx.x; front < count; front += gridDim.x) {
    const Tables t = FRONTS[front];
    for (int own = 0; own < words; ++own) {
      const int level = 32 * own + warp_lane() + 1;
      const bool counts = level <= t.count();
      COUNT_ROUND(counts);
      const Row point = t.points()[min(level, n)];
      int highest = -1;
      // The nearest words tend to hold the highest ranks, which lets the rest be skipped.
      for (int word = own - 1 - warp; counts && word >= 0; word -= warps) {
        if (highest_by_word[word] <= highest) continue;
        for (unsigned found = candidates(t, point, word, nullptr); found; found &= found - 1) {
          const int other = 32 * word + __ffs(found);
          if (ranks[other - 1] > highest && is_under(t, other, point)) highest = ranks[other - 1];
        }
      }
      highest_by_thread[threadIdx.x] = highest;
      __syncthreads();  // barrier: earlier words searched

      if (warp == 0) {
        for (int w = 1; w < warps; ++w)
          highest = max(highest, highest_by_thread[32 * w + warp_lane()]);
        // A copy follows its original, and shares that rank.
        const int step = counts && (level == 1 || !t.are_equal(level - 1, level));
        const unsigned near = counts ? candidates(t, point, own, nullptr) : 0;
        for (int lane = 0; lane < 31; ++lane) {
          const int theirs = __shfl_sync(ALL_LANES, highest + step, lane);
          if (lane < warp_lane() && (near >> lane & 1) && is_under(t, 32 * own + lane + 1, point))
            highest = max(highest, theirs);
        }
        const int rank = highest + step, most = team_max(rank);
        ranks[level - 1] = rank;
        if (warp_lane() == 0) highest_by_word[own] = most;
        if (level <= n) out[front * n + t.sources(LAST)[level]] = rank;
      }
      __syncthreads();  // barrier: word ranked
    }
  }
}
