// What each row adds to the rows before it, in one walk.
//
// The last axis is the order of the rows. A killer adds what it covers of the bound's box.
#include "walk/credit.cuh"

struct History : Crediting<LAST> {
  using Crediting::Crediting;

  __device__ void visit(const Tables& t, Box box, bool counts) {
    const int killer = box.killer.at[LAST];
#pragma unroll
    for (int j = 0; j < LAST; ++j)
      box.lower.at[j] = (Rank)max((int)box.lower.at[j], (int)box.killer.at[j]);
    credit(own, killer, counts && killer ? measure(t, box, extreme, LAST) : 0);
  }
};

WALK_KERNEL run(WALK_PARAMETERS, PARTIALS_PARAMETERS) { WALK(History(PARTIALS)); }

// A thread per front turns gains into running totals.
extern "C" __global__ void accumulate(FRONTS_PARAMETERS, double* gains) {
  if (FRONTS.must_wait()) return;
  for (long long front = grid_lane(); front < FRONTS.count; front += grid_lanes()) {
    Sum total;
    for (double* gain = gains + front * n; gain < gains + (front + 1) * n; ++gain)
      total.add(*gain), *gain = total.value();
  }
}
