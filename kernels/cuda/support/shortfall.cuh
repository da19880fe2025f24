// E[max(x - Y, 0)] for a normal Y, as a mantissa and a power of two. kernels/cpu/gaussian has the
// same steps, with their reasons.
#pragma once

constexpr double NO_POWER = -1e305;  // that of a zero

struct Shortfall {
  double mantissa, power;
  double below, density, steepness;  // the slopes in x and in the deviation, and their own power
};

__device__ inline double two_to(double power) {
  return __longlong_as_double((long long)((int)fmin(fmax(power, -1023.0), 1023.0) + 1023) << 52);
}

__device__ inline double times_two_to(double x, double power) {
  return ldexp(x, (int)fmin(fmax(power, -4e3), 4e3));
}

template <class... Terms>
__device__ inline double monic(double t, Terms... terms) {
  double value = 1;
  ((value = value * t + terms), ...);
  return value;
}

// Of a standard normal, over t >= 0.
__device__ inline double mean_excess(double t) {
  return monic(t, 30.792323659464664, 476.13381254115427, 4782.786739448652, 34250.31452937382,
               181881.5620534509, 724489.0336831072, 2141521.8055990986, 4520096.988778622,
               6216285.124573122, 4315287.784521794) /
         monic(t, 30.792323659464728, 478.1338125411087, 4844.371386778343, 35196.58215318209,
               191262.38168026612, 790174.8556873321, 2477881.6238434394, 5783153.471454108,
               9596229.81931952, 10254108.444679495, 5408411.186926048);
}

__device__ inline Shortfall shortfall(double x, double mean, double deviation) {
  constexpr double TOO_FAR = 1e152;
  const int halvings = fabs(mean) > 0x1p968;
  const double half = halvings ? 0.5 : 1, gap = x * half - mean * half;
  deviation = fabs(deviation) * half;
  const double t = fmin(fabs(gap) / deviation, TOO_FAR);
  const bool is_tail = !(gap > 0);
  if (is_tail && t == TOO_FAR) return {0, NO_POWER, 0, 0, NO_POWER};

  const double exponent = t * t * -0.7213475204444817, power = rint(exponent);
  const double density =
      0.3989422804014327 * exp2(exponent - power) * (is_tail ? 1 : two_to(power));
  const double excess = t > 0x1p64 ? 1 / t : mean_excess(t), beyond = density / (t + excess);
  int unit, rest, size;
  frexp(fmax(gap, deviation), &unit);
  const double sum = ldexp(fmax(gap, 0.0), -unit) + ldexp(deviation, -unit) * (beyond * excess);
  const double mantissa = frexp(sum, &rest), below = frexp(is_tail ? beyond : 1 - beyond, &size);
  const int own = unit + rest + halvings;
  return {mantissa, own + (is_tail ? power : 0), below, ldexp(density, -size),
          (double)(size - own)};
}
