// Subset selection, step by step: a team per front, with values as doubles.
#include "greedy/front_steps.cuh"
#include "greedy/rounded.cuh"

// With few objectives, 16 warps fit the registers without spills.
extern "C" __global__ void __launch_bounds__(32, P <= 4 ? 16 : 1)
    run(STEPS_PARAMETERS, double* sums) {
  take_steps<false>(STEPS,
                    [&](long long) { return RoundedValues{(Sum*)sums + grid_team() * (n + 2)}; });
}
