// The non-dominated filter: step A, with a thread per point and the point itself as the corner.
#include "support/search.cuh"

extern "C" __global__ void run(FRONTS_PARAMETERS, int keeps_duplicates, bool* out) {
  const long long points = (long long)count * n;
  for (long long at = grid_lane(); at - warp_lane() < points; at += grid_lanes()) {
    COUNT_ROUND(at < points && at % n < FRONTS[at / n].count());
    if (at >= points) break;
    const Tables t = FRONTS[at / n];
    const int level = (int)(at % n) + 1;
    bool is_kept = false;
    if (level <= t.count()) {
      // Any point that really dominates comes before all copies in sweep order.
      const int first = first_dominator(t, t.points()[level], 0, level - 1);
      is_kept = first > n || (keeps_duplicates && t.are_equal(first, level));
    }
    out[at / n * n + t.sources(LAST)[level]] = is_kept;
  }
}
