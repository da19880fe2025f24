// The slopes of the improvement: the areas that a query's own region has in the query's planes.
#include "walk/query.cuh"

struct Faces : Query {
  double* out;
  Sum sums[P] = {};

  __device__ void start(const Tables& t, long long item) {
    Query::start(t, item);
#pragma unroll
    for (int j = 0; j < P; ++j) sums[j] = {};
  }

  __device__ void keep(Bookmark& mark) {
#pragma unroll
    for (int j = 0; j < P; ++j) mark(sums[j].total, sums[j].error);
  }

  __device__ void visit(const Tables& t, const Box& box, bool counts) {
    if (!counts || !reaches(box)) return;
    unsigned planes = 0;
#pragma unroll
    for (int j = 0; j < P; ++j)
      planes |= (unsigned)(box.low(t, j) <= at(j) && at(j) < box.high(t, j)) << j;
    for (; planes; planes &= planes - 1) {
      const int axis = __ffs(planes) - 1;
      const double area = clipped(t, box, axis);
#pragma unroll
      for (int j = 0; j < P; ++j) {
        if (j == axis) sums[j].add(area);
      }
    }
  }

  __device__ void finish(long long item, bool is_due) {
#pragma unroll
    for (int j = 0; j < P; ++j) {
      const double total = team_sum(sums[j].value());
      if (is_due && team_lane() == 0) out[item * P + j] = total;
    }
  }
};

WALK_KERNEL run(WALK_PARAMETERS, QUERY_PARAMETERS, double* out) { WALK((Faces{QUERY, out})); }
