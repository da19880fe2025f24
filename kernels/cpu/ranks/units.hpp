// Rescales a front's axes by powers of two, which is exact, so that the units of the objectives do
// not decide whether it needs the slow products of careful_volume().
#pragma once

#include "ranks/sort.hpp"

namespace hv {

// The least that must stay clear of underflow: each point's box, also the order of the coordinates,
// or every product of gaps between them.
enum class Resolves { kBoxes, kOrder, kGaps };

class Units {
 public:
  // `others` is (count, p): further points inside the reference, rescaled along with the front.
  Units(Front& front, Team& team, Resolves least = Resolves::kGaps, double* others = nullptr,
        size_t count = 0) {
    if (front.extreme || count) fit(front, team, least, others, count);
  }

  double volume(double scaled) const { return is_changed_ ? std::ldexp(scaled, total_) : scaled; }
  // A volume without one axis.
  double area(double scaled, size_t j) const {
    return is_changed_ ? std::ldexp(scaled, total_ - power_[j]) : scaled;
  }

 private:
  // The spans together come to just under what is_extreme() allows, which leaves most room below.
  static constexpr int kSpans = 560, kLeast = -1000, kLeastBox = -400;

  // Changes nothing if that would lose what the job needs.
  HV_NOINLINE void fit(Front& front, Team& team, Resolves needed, double* others, size_t count) {
    const size_t p = front.p, size = front.n + count + 1;
    Buffer<double> values(2 * size);
    const auto gather = [&](size_t j) {
      double* rest = std::copy_n(front.column(j), front.n, values.data());
      for (size_t k = 0; k < count; ++k) rest[k] = others[k * p + j];
      rest[count] = front.ref()[j];
    };
    int smallest_product = 0, smallest_box = 0;
    bool keeps_order = true;
    for (size_t j = 0; j < p; ++j) {
      gather(j);
      const Range range = range_of(values.data(), size);
      double least = kInfinity;
      for (size_t k = 0; k < size; ++k)
        least = lesser(least, values[k] == 0 ? kInfinity : std::abs(values[k]));
      if (std::isinf(range.low) || range.high / 2 - range.low / 2 < 0x1p-1000) return;
      power_[j] = std::ilogb(range.high / 2 - range.low / 2) + 1 - kSpans / int(p);
      const int last_place = std::ilogb(least) - 52 - power_[j];
      keeps_order &= least >= 0x1p-1000 && last_place >= kLeast;
      smallest_product += std::min(last_place, 0);
      smallest_box += std::ilogb(lesser(front.ref()[j] - front.high()[j], 0x1p1023)) - power_[j];
    }
    if (smallest_box < kLeastBox) needed = Resolves::kGaps;
    if (!keeps_order && needed != Resolves::kBoxes) return;
    if (needed == Resolves::kGaps && smallest_product < kLeast) {
      Buffer<uint32_t> order(size);
      smallest_product = 0;
      for (size_t j = 0; j < p; ++j) {
        gather(j);
        double *sorted = &values[size], gap = 0x1p1023;
        argsort(values.data(), size, range_of(values.data(), size), order.data(), sorted, team);
        for (size_t k = 1; k < size; ++k)
          gap = sorted[k] > sorted[k - 1] ? lesser(gap, sorted[k] - sorted[k - 1]) : gap;
        smallest_product += std::min(std::ilogb(gap) - power_[j], 0);
      }
      if (smallest_product < kLeast) return;
    }

    for (size_t j = 0; j < p; ++j) {
      // One factor alone might not be a double.
      const double first = std::ldexp(1, -power_[j] / 2);
      const double second = std::ldexp(1, power_[j] / 2 - power_[j]);
      const auto rescale = [=](double& x) { x = x * first * second; };
      std::for_each(front.column(j), front.column(j) + front.n, rescale);
      for (size_t k = 0; k < count; ++k) rescale(others[k * p + j]);
      rescale(front.low()[j]), rescale(front.high()[j]), rescale(front.ref()[j]);
      total_ += power_[j];
    }
    is_changed_ = true, front.extreme = false;
  }

  bool is_changed_ = false;
  int total_ = 0, power_[kMaxObjectives];
};

}  // namespace hv
