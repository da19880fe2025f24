// What a query dominates and no point does: the walk, pruned to the bounds above the query.
#pragma once

#include "walk/walk.cuh"

#define QUERY_PARAMETERS \
  const double *queries, long long front_step, long long query_step, long long axis_step
#define QUERY \
  Query { {}, queries, front_step, query_step, axis_step, per_front }

struct Query : Visitor {
  static constexpr bool IS_QUERY = true;

  const double* queries;
  long long front_step, query_step, axis_step;
  int per_front;
  const double* query = nullptr;
  Row floor = {};
  bool extreme = false;

  __device__ double at(int j) const { return query[j * axis_step]; }

  __device__ void start(const Tables& t, long long item) {
    query = queries + item / per_front * front_step + item % per_front * query_step;
    Spans spans;
#pragma unroll
    for (int j = 0; j < P; ++j) {
      floor.at[j] = (Rank)t.count_under(j, at(j), true);
      spans.include(t.reference(j) - at(j));
    }
    extreme = spans.are_extreme();
  }

  __device__ Scope scope(const Tables&, const Row&) const {
    return {floor, (int)floor.at[LAST], nullptr};
  }

  __device__ bool reaches(const Box& box) const { return box.upper.at[LAST] > floor.at[LAST]; }

  __device__ double clipped(const Tables& t, const Box& box, int left_out = P) const {
    Product product{extreme};
#pragma unroll
    for (int j = 0; j < P; ++j) {
      if (j != left_out) product.times(fmax(box.low(t, j), at(j)), box.high(t, j));
    }
    return product.value();
  }
};
