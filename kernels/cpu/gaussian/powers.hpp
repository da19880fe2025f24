// Numbers beyond the range of a double, as a mantissa and a power of two. The power is a double
// too: a Gaussian tail soon outgrows any integer.
#pragma once

#include "support/arithmetic.hpp"

namespace hv::gaussian {

// The power of a zero. It is under any other, and 32 of them still have a sum.
constexpr double kNoPower = -1e305;
// Adding this leaves a small whole number in the lowest bits.
constexpr double kWhole = 0x1p52;

// Of a whole number. Under the normal range the result is 0, and above it stops growing.
HV_INLINE Doubles two_to(Doubles power) {
  power = lesser(greater(power, splat(-1023)), splat(1023));
  return Doubles(Words(power + (kWhole + 1023)) << 52);
}

// For x >= 0, the power that leaves a mantissa from 1/2 to 1; or a smaller one, if x is subnormal.
HV_INLINE Doubles power_of(Doubles x) {
  return Doubles(Words(x) >> 52 | Words(splat(kWhole))) - (kWhole + 1022);
}

struct Wide {
  double mantissa = 0, power = kNoPower;

  double at(double unit) const {
    return std::ldexp(mantissa, int(std::clamp(power - unit, -4e3, 4e3)));
  }
  double value() const { return at(0); }

  double log() const {
    constexpr double kLogOfTwo = 0.6931471805599453;
    return std::isnormal(value()) ? std::log(value()) : std::log(mantissa) + power * kLogOfTwo;
  }

  void add(Wide term) {
    if (term.mantissa == 0) return;
    if (mantissa == 0) return void(*this = term);
    const double unit = std::max(power, term.power);
    *this = {at(unit) + term.at(unit), unit};
  }
};

}  // namespace hv::gaussian
