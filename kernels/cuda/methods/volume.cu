// The hypervolume.
#include "walk/walk.cuh"

struct Volume : Visitor {
  Sum* partials;  // by item
  Sum sum = {};
  bool extreme = false;

  __device__ void start(const Tables& t, long long) { sum = {}, extreme = is_extreme(t); }
  __device__ void keep(Bookmark& mark) { mark(sum.total, sum.error); }
  __device__ void visit(const Tables& t, const Box& box, bool counts) {
    if (counts && (int)box.upper.at[0] <= t.n)
      sum.add(measure_finite(t, box.dominated(t), extreme));
  }
  __device__ void finish(long long item, bool is_due) {
    const Sum total = team_sum(sum);
    if (is_due && team_lane() == 0) partials[item] = total;
  }
};

WALK_KERNEL run(WALK_PARAMETERS, double* partials) { WALK((Volume{{}, (Sum*)partials})); }

// A thread per front adds up its parts.
extern "C" __global__ void gather(FRONTS_PARAMETERS, PARTS_PARAMETERS, const double* partials,
                                  double* out) {
  if (FRONTS.must_wait()) return;
  for (long long front = grid_lane(); front < count; front += grid_lanes())
    out[front] = sum_of_parts((const Sum*)partials + front * per_front, 1, PARTS.of(FRONTS[front]));
}
