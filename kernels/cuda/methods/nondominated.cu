// The non-dominated filter: step A, with a thread per point and the point itself as the corner.
#include "support/pace.cuh"
#include "support/search.cuh"

extern "C" __global__ void run(FRONTS_PARAMETERS, PACE_PARAMETERS, int keeps_duplicates,
                               bool* out) {
  PACE.for_each<Warp>((count * n + 31) / 32, [&](long long item) {
    const int at = 32 * (int)item + warp_lane(), front = at / n, level = at % n + 1;
    if (front >= count) return;
    const Tables t = FRONTS[front];
    bool is_kept = false;
    if (level <= t.count()) {
      // Any point that really dominates comes before all copies in sweep order.
      const int first = first_dominator(t, t.points()[level], 0, level - 1);
      is_kept = first > n || (keeps_duplicates && t.are_equal(first, level));
    }
    out[front * n + t.sources()[level]] = is_kept;
  });
}
