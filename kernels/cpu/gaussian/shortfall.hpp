// E[max(x - Y, 0)] for a normal Y, a candidate per lane. docs/algorithms.md derives it.
//
// No library function is called, so every processor gives the same bits.
#pragma once

#include <array>

#include "gaussian/powers.hpp"

namespace hv::gaussian {

// The mean excess of a standard normal over t >= 0 is their ratio, to a relative 3e-17.
constexpr std::array<double, 11> kExcessNumerator = {4315287.784521794,
                                                     6216285.124573122,
                                                     4520096.988778622,
                                                     2141521.8055990986,
                                                     724489.0336831072,
                                                     181881.5620534509,
                                                     34250.31452937382,
                                                     4782.786739448652,
                                                     476.13381254115427,
                                                     30.792323659464664,
                                                     1};
constexpr std::array<double, 12> kExcessDenominator = {
    5408411.186926048,  10254108.444679495, 9596229.81931952,   5783153.471454108,
    2477881.6238434394, 790174.8556873321,  191262.38168026612, 35196.58215318209,
    4844.371386778343,  478.1338125411087,  30.792323659464728, 1};

// The Taylor series of 2^x / sqrt(2 pi), for |x| <= 1/2.
constexpr std::array<double, 13> kDensity = [] {
  std::array<double, 13> terms{0.3989422804014327};
  for (size_t k = 1; k < terms.size(); ++k)
    terms[k] = terms[k - 1] * 0.6931471805599453 / double(k);
  return terms;
}();

// Odd and even terms apart, which halves the chain of dependent operations.
template <size_t N>
HV_INLINE Doubles polynomial(const std::array<double, N>& terms, Doubles x) {
  const Doubles square = x * x;
  Doubles halves[2];
  halves[(N - 1) % 2] = splat(terms[N - 1]), halves[N % 2] = splat(terms[N - 2]);
  repeat<N - 2>(0, [&](size_t step) HV_INLINE_LAMBDA {
    const size_t k = N - 3 - step;
    halves[k % 2] = halves[k % 2] * square + terms[k];
  });
  return halves[0] + halves[1] * x;
}

// On one axis, by rank.
struct Shortfalls {
  Doubles *mantissa, *power;
  // The slopes in x and in the deviation, in units of 2^(power + steepness).
  Doubles *below, *density, *steepness;
};

// Fills the first `count` entries. In passes, since one long chain would keep the processor
// waiting.
template <bool Slopes>
HV_NOINLINE void tabulate(const double* x, size_t count, Doubles mean, Doubles deviation,
                          Shortfalls out) {
  // Beyond the first, the polynomials would overflow, and beyond the second the logarithm.
  constexpr double kFar = 0x1p64, kTooFar = 1e152;
  constexpr size_t kRun = 32;
  const Doubles zero{}, one = splat(1);
  // Halves keep a gap finite.
  const auto is_huge = greater(mean, -mean) > 0x1p968;
  const Doubles half = is_huge ? splat(0.5) : one, halvings = is_huge ? one : zero;
  mean *= half, deviation *= half;

  for (size_t first = 0; first < count; first += kRun) {
    const size_t run = std::min(kRun, count - first);
    Doubles gaps[kRun], distances[kRun], densities[kRun], powers[kRun], beyond[kRun], excess[kRun];
    repeat<0>(run, [&](size_t i) HV_INLINE_LAMBDA {
      const Doubles gap = gaps[i] = x[first + i] * half - mean;
      const Doubles t = distances[i] = lesser(greater(gap, -gap) / deviation, splat(kTooFar));
      const Doubles power = t * t * -0.7213475204444817;  // log2(e) / 2
      const Doubles near = greater(power, splat(-kWhole));
      densities[i] = near - ((near - kWhole) + kWhole), powers[i] = power - densities[i];
    });
    repeat<0>(
        run, [&](size_t i) HV_INLINE_LAMBDA { densities[i] = polynomial(kDensity, densities[i]); });
    repeat<0>(run, [&](size_t i) HV_INLINE_LAMBDA {
      const Doubles t = lesser(distances[i], splat(kFar));
      const Doubles above = polynomial(kExcessNumerator, t),
                    under = polynomial(kExcessDenominator, t);
      const Doubles share = densities[i] / (t * under + above);
      excess[i] = share * above;
      if (Slopes) beyond[i] = share * under;
    });
    repeat<0>(run, [&](size_t i) HV_INLINE_LAMBDA {
      const size_t r = first + i;
      const auto is_tail = gaps[i] <= 0, is_zero = is_tail & (distances[i] == kTooFar);
      const Doubles gain = greater(gaps[i], zero), fade = is_tail ? one : two_to(powers[i]);
      const Doubles unit = lesser(power_of(greater(gain, deviation)), splat(1022));
      const Doubles scale = two_to(-unit),
                    sum = gain * scale + deviation * scale * excess[i] * fade;
      const Doubles rest = power_of(sum), own = unit + rest + halvings;
      out.mantissa[r] = is_zero ? zero : sum * two_to(-rest);
      out.power[r] = is_zero ? splat(kNoPower) : own + (is_tail ? powers[i] : zero);
      if (!Slopes) return;
      // Past kFar the shortfall is too large by this squared, which its logarithm is too coarse to
      // show. The slopes keep their ratios to it.
      const Doubles stretch = greater(distances[i] * (1 / kFar), one);
      const Doubles below = is_tail ? beyond[i] * stretch : one - beyond[i] * fade;
      const Doubles size = power_of(below), shrink = is_zero ? zero : two_to(-size);
      out.below[r] = below * shrink;
      out.density[r] = densities[i] * fade * (stretch * shrink * stretch);
      out.steepness[r] = is_zero ? splat(kNoPower) : size - own;
    });
  }
}

}  // namespace hv::gaussian
