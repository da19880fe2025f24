// The values of a front's points without any rounding, for the choices that doubles cannot settle.
#pragma once

#include "greedy/digits.cuh"
#include "walk/box.cuh"

__shared__ Grid grids_by_team[32 / LANES][P];

struct ExactValues {
  Word* sums;         // by level and digit, least first; carries wait in the upper halves
  unsigned* scratch;  // two products for each of the team's lanes, by digit and lane
  int digits;

  __device__ static Grid* grids() { return grids_by_team[warp_lane() / LANES]; }

  __device__ bool start(const Tables& t, const int* stamps) {
    for (int j = 0; j < P; ++j) {
      const Grid grid = Grid::of(t, j, stamps);
      if (team_lane() == 0) grids()[j] = grid;
    }
    return true;
  }

  __device__ Word* sum_of(int level) const { return sums + (long long)level * digits; }

  __device__ void clear(int level) {
    for (int d = 0; d < digits; ++d) sum_of(level)[d] = 0;
  }

  __device__ void add(const Tables& t, const Box& box, bool counts) {
    bool is_unbounded = false;
#pragma unroll
    for (int j = 0; j < P; ++j) {
      counts = counts && box.low(t, j) < box.high(t, j);
      is_unbounded |= counts && isinf(box.low(t, j));
    }
    if (!counts) return;
    if (is_unbounded) return (void)atomicMax(sum_of(box.owner) + digits - 1, (Word)1);

    unsigned *product = scratch + team_lane(), *next = product + LANES * digits;
    product[0] = 1;
    int length = 1;
#pragma unroll
    for (int j = 0; j < P; ++j) {
      length = multiply(next, product, length, box.low(t, j), box.high(t, j), grids()[j]);
      unsigned* spare = product;
      product = next, next = spare;
    }
    for (int d = 0; d < length; ++d) atomicAdd(sum_of(box.owner) + d, (Word)product[LANES * d]);
  }

  // Writes factor * (high - low), and returns its length.
  __device__ __noinline__ static int multiply(unsigned* out, const unsigned* factor, int length,
                                              double low, double high, Grid grid) {
    const Dyadic from(low), to(high);
    for (int d = 0; d < length; ++d) out[LANES * d] = 0;
    long long width = 0;
    for (int k = 0; k < grid.digits; ++k, width >>= 32) {
      width += to.digit(grid.unit + 32 * k) - from.digit(grid.unit + 32 * k);
      Word carry = 0;
#pragma unroll 1
      for (int d = 0; d < length; ++d, carry >>= 32) {
        carry += (Word)(unsigned)width * factor[LANES * d] + out[LANES * (k + d)];
        out[LANES * (k + d)] = (unsigned)carry;
      }
      out[LANES * (k + length)] = (unsigned)carry;
    }
    for (length += grid.digits; out[LANES * (length - 1)] == 0;) --length;
    return length;
  }

  __device__ void settle(int level) {
    Word* sum = sum_of(level);
    Word carry = 0;
    for (int d = 0; d < digits - 1; ++d, carry >>= 32) {
      carry += sum[d];
      sum[d] = sum[digits - 1] ? 0 : (unsigned)carry;
    }
  }

  __device__ int compare(int level, int other) const {
    const Word *a = sum_of(level), *b = sum_of(other);
    for (int d = digits - 1; d >= 0; --d) {
      if (a[d] != b[d]) return a[d] < b[d] ? -1 : 1;
    }
    return 0;
  }
  __device__ bool is_certain(int, int) const { return true; }
};
