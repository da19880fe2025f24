// The derivative of the hypervolume. Each side of a box lies at some point's coordinate, known by
// rank, and moving that coordinate sweeps the side's area.
#include "walk/partials.cuh"

struct Gradient : Visitor {
  Partials partials;
  Sum* own = nullptr;  // by axis and rank
  bool extreme = false;

  __device__ void start(const Tables& t, long long item) {
    own = partials.of(t, item, P), extreme = is_extreme(t);
  }
  __device__ void clear(const Tables& t) { Partials::clear(t, own, P); }

  __device__ void visit(const Tables& t, const Box& nondominated, bool counts) {
    const Box box = nondominated.dominated(t);
    counts &= (int)box.lower.at[0] <= t.n;  // otherwise no point bounds it
    const int stride = Partials::stride(t);
    double area[P] = {};
    if (counts) side_areas(t, box, area);
#pragma unroll
    for (int j = 0; j < P; ++j) credit(own + j * stride, box.lower.at[j], -area[j]);
    __syncwarp();  // barrier: lower sides credited
#pragma unroll
    for (int j = 1; j < P; ++j)
      credit(own + j * stride, box.upper.at[j], (int)box.upper.at[j] <= t.n ? area[j] : 0);
  }

  __device__ void side_areas(const Tables& t, const Box& box, double* area) const {
    if (extreme) {
#pragma unroll 1
      for (int left_out = 0; left_out < P; ++left_out) {
        const double side = measure(t, box, true, left_out);
#pragma unroll
        for (int j = 0; j < P; ++j) area[j] = j == left_out ? side : area[j];
      }
      return;
    }
    double width[P], before = 1, after = 1;
#pragma unroll
    for (int j = 0; j < P; ++j)
      width[j] = box.high(t, j) - box.low(t, j), area[j] = before, before *= width[j];
#pragma unroll
    for (int j = LAST; j >= 0; --j) area[j] *= after, after *= width[j];
  }
};

WALK_KERNEL run(WALK_PARAMETERS, PARTIALS_PARAMETERS) { WALK((Gradient{{}, PARTIALS})); }

// A thread per coordinate adds up its parts.
extern "C" __global__ void gather(FRONTS_PARAMETERS, PARTS_PARAMETERS, PARTIALS_PARAMETERS,
                                  double* out) {
  if (FRONTS.must_wait()) return;
  for (long long at = grid_lane(); at < (long long)count * n * P; at += grid_lanes()) {
    const long long front = at / P / n;
    const Tables t = FRONTS[front];
    const int axis = (int)(at % P), rank = t.points()[t.levels_by_row()[at / P % n]].at[axis];
    const double slope = PARTIALS.total(t, front, P, axis, rank);
    // A slope is never positive; rounding in the signed sum could make a zero so.
    out[at] = slope > 0 ? slope - slope : slope;  // NaN after an overflow
  }
}
