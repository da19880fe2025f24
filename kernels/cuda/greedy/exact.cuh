// The values of a front's points without any rounding, for the choices that doubles cannot settle.
//
// On each axis all coordinates are multiples of one power of two, so a volume is a long integer.
#pragma once

#include "greedy/steps.cuh"

// A finite double as mantissa * 2^power.
struct Dyadic {
  Word mantissa;
  int power, sign;

  __device__ explicit Dyadic(double x) {
    const long long bits = __double_as_longlong(x);
    const int exponent = (int)(bits >> 52 & 0x7ff);
    mantissa = (bits & 0xfffffffffffffLL) | (Word)(exponent > 0) << 52;
    power = max(exponent, 1) - 1075, sign = bits < 0 ? -1 : 1;
  }

  // The 32 bits from 2^from up, with the number's sign.
  __device__ long long digit(int from) const {
    const int down = from - power;
    if (down >= 64 || down <= -32) return 0;
    return sign * (long long)(unsigned)(down >= 0 ? mantissa >> down : mantissa << -down);
  }
};

// The power of two that an axis counts in, and the 32-bit digits of a width on it.
struct Grid {
  int unit, digits;

  __device__ static Grid of(const Tables& t, int axis, const int* stamps) {
    int lowest = 1024, highest = -1074;
    const auto include = [&](double x) {
      if (x == 0 || !isfinite(x)) return;
      const Dyadic number(x);
      lowest = min(lowest, number.power + __ffsll((long long)number.mantissa) - 1);
      highest = max(highest, number.power + 53);
    };
    include(t.reference(axis));
    for (int level = team_lane() + 1; level <= t.count(); level += LANES) {
      if (stamps[level] != IDLE) include(t.values(axis)[t.points()[level].at[axis]]);
    }
    lowest = team_min(lowest), highest = team_max(highest);
    return {lowest, max(highest - lowest, 0) / 32 + 1};
  }
};

// The room that ExactValues needs for a value. The last digit says whether it is infinite.
__device__ inline int digits_needed(const Tables& t, const int* stamps) {
  int digits = 1;
  for (int j = 0; j < P; ++j) digits += Grid::of(t, j, stamps).digits;
  return digits;
}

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
