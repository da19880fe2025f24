// The volume that each query would add.
#include "walk/query.cuh"

struct Improvement : Query {
  double* out;
  Sum sum = {};

  __device__ void start(const Tables& t, long long item) { Query::start(t, item), sum = {}; }
  __device__ void keep(Bookmark& mark) { mark(sum.total, sum.error); }

  __device__ void visit(const Tables& t, const Box& box, bool counts) {
    if (counts && reaches(box)) sum.add(clipped(t, box));
  }

  __device__ void finish(long long item, bool is_due) {
    const double total = team_sum(sum.value());
    if (is_due && team_lane() == 0) out[item] = total;
  }
};

WALK_KERNEL run(WALK_PARAMETERS, QUERY_PARAMETERS, double* out) { WALK((Improvement{QUERY, out})); }
