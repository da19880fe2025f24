// How long the exact values of a front's points are.
//
// On each axis all coordinates are multiples of one power of two, so a volume is a long integer.
#pragma once

#include "greedy/selection.cuh"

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

  template <int TEAM = LANES>
  __device__ static Grid of(const Tables& t, int axis, const int* stamps) {
    int lowest = 1024, highest = -1074;
    const auto include = [&](double x) {
      if (x == 0 || !isfinite(x)) return;
      const Dyadic number(x);
      lowest = min(lowest, number.power + __ffsll((long long)number.mantissa) - 1);
      highest = max(highest, number.power + 53);
    };
    include(t.reference(axis));
    for (int level = threadIdx.x % TEAM + 1; level <= t.count(); level += TEAM) {
      if (stamps[level] != IDLE) include(t.values(axis)[t.points()[level].at[axis]]);
    }
    lowest = team_min<TEAM>(lowest), highest = team_max<TEAM>(highest);
    return {lowest, max(highest - lowest, 0) / 32 + 1};
  }
};

// The room that ExactValues needs for a value. The last digit says whether it is infinite.
template <int TEAM = LANES>
__device__ inline int digits_needed(const Tables& t, const int* stamps) {
  int digits = 1;
  for (int j = 0; j < P; ++j) digits += Grid::of<TEAM>(t, j, stamps).digits;
  return digits;
}
