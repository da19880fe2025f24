// What a query dominates and no point does: the walk, pruned to the bounds above the query.
#include "walk/walk.cuh"

struct Improvement : Visitor {
  static constexpr bool IS_QUERY = true;

  const double* queries;
  long long front_step, query_step, axis_step;
  int per_front;
  double* out;
  const double* query = nullptr;
  Row floor = {};
  Sum sum = {};
  bool extreme = false;

  __device__ void start(const Tables& t, long long item) {
    query = queries + item / per_front * front_step + item % per_front * query_step;
    Spans spans;
#pragma unroll
    for (int j = 0; j < P; ++j) {
      floor.at[j] = (Rank)t.count_under(j, query[j * axis_step], true);
      spans.include(t.reference(j) - query[j * axis_step]);
    }
    sum = {}, extreme = spans.are_extreme();
  }

  __device__ Scope scope(const Tables&, const Row&) const {
    return {floor, (int)floor.at[LAST], nullptr};
  }

  __device__ void visit(const Tables& t, const Box& box, bool counts) {
    if (!counts || box.upper.at[LAST] <= floor.at[LAST]) return;
    Product product{extreme};
#pragma unroll
    for (int j = 0; j < P; ++j)
      product.times(fmax(box.low(t, j), query[j * axis_step]), box.high(t, j));
    sum.add(product.value());
  }

  __device__ void finish(long long item, bool is_due) {
    const double total = team_sum(sum.value());
    if (is_due && team_lane() == 0) out[item] = total;
  }
};

WALK_KERNEL run(WALK_PARAMETERS, const double* queries, long long front_step, long long query_step,
                long long axis_step, double* out) {
  WALK((Improvement{{}, queries, front_step, query_step, axis_step, per_front, out}));
}
