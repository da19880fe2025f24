// Subset selection in long integers, for the fronts whose choices doubles could not settle.
#include "greedy/exact.cuh"
#include "greedy/front_steps.cuh"

extern "C" __global__ void __launch_bounds__(32, 1)
    run_exactly(STEPS_PARAMETERS, int most_digits, Word* sums) {
  Word* own = sums + grid_team() * (n + 2 + LANES) * most_digits;
  take_steps<true>(STEPS, [&](long long front) {
    return ExactValues{own, (unsigned*)(own + (long long)(n + 2) * most_digits), digits[front]};
  });
}
