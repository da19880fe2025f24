// The tables of small fronts, for the methods that keep them in global memory.
#include "tables/small.cuh"

extern "C" __global__ void __launch_bounds__(128, 1) run(FRONTS_PARAMETERS, INPUT_PARAMETERS) {
  for (long long item = grid_lane() / CREW; warp_any(item < count); item += grid_lanes() / CREW) {
    const long long front = item < count ? item : 0;
    build_small(FRONTS, {FRONTS[front].memory, n, 0}, INPUT(front), item < count);
  }
}
