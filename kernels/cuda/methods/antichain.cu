// Finds the antichain of a large front before its selection: `admit` has a block per front, and
// `stamp` a thread per point.
#include "greedy/selection.cuh"
#include "support/pace.cuh"

extern "C" __global__ void __launch_bounds__(512, 1)
    admit(FRONTS_PARAMETERS, CHOICE_PARAMETERS, Word* notes) {
  if (FRONTS.must_wait()) return;
  for (long long front = blockIdx.x; front < count; front += gridDim.x) {
    const Tables t = FRONTS[front];
    CHOICE.of<Block>(front, t, notes + front * Notes::size(t)).admit(CHOICE.k(front));
  }
}

extern "C" __global__ void stamp(FRONTS_PARAMETERS, PACE_PARAMETERS, CHOICE_PARAMETERS,
                                 Word* notes) {
  if (FRONTS.must_wait()) return;
  PACE.for_each<Warp>((count * n + 31) / 32, [&](long long item) {
    const int at = 32 * (int)item + warp_lane(), front = at / n;
    const Tables t = FRONTS[front];
    if (front < count) CHOICE.of<Warp>(front, t, notes + front * Notes::size(t)).stamp(at % n + 1);
  });
}
