// The hypervolume of a small front in three objectives, with a column of x in each vector lane.
//
// A point is the box between it and the reference, with sides x, y and z. Between two neighbours in
// x, the section is a staircase: taking the boxes that reach there by falling z, it is the sum of
// the greatest y so far times the step in z. No term is negative, and ties give steps of 0.
//
// Columns go in blocks, by falling x. A box that did not raise a block's last column can raise no
// later one, so only a staircase of boxes is carried from block to block.
#pragma once

#include "ranks/alike.hpp"
#include "small/sides.hpp"

namespace hv::small {

class Columns {
 public:
  // Where x orders the points as another axis does, every box would be carried.
  static bool suits(const Sides<3>& sides) {
    const uint32_t x = zigzag(sides.of[0]);
    return sides.n <= kMost / 2 || (x != zigzag(sides.of[1]) && x != zigzag(sides.of[2]));
  }

  HV_NOINLINE double volume(const Sides<3>& sides) {
    const size_t n = n_ = sides.n;
    const sorting::Places xs(sides.of[0], n, range_of(sides.of[0], n)),
        zs(sides.of[2], n, range_of(sides.of[2], n));
    repeat<kVectors>(0, [&](size_t v) { store(x_ + n + v * kDoubles, Doubles{}); });
    repeat<4>(0, [&](size_t v) { store(column_ + n + 16 * v, Vec<int8_t, 16>{} - 1); });
    for (size_t i = 0; i < n; ++i) {
      const size_t own = n - 1 - xs[i], at = n - 1 - zs[i];
      x_[own] = sides.of[0][i], y_[at] = sides.of[1][i], z_[at] = sides.of[2][i];
      column_[at] = int8_t(own);
    }
    return n <= 64 ? sum_blocks<1>() : sum_blocks<kMost / 64>();
  }

 private:
  static constexpr size_t kBlock = 16, kVectors = kBlock / kDoubles, kMost = Sides<3>::kMost;
  static_assert(kMost == 128, "a column is a signed byte");
  static constexpr uint64_t kAll = ~uint64_t(0);
  // A window on this has all bits set in the columns from a box's own on.
  static constexpr uint64_t kReach[2 * kBlock] = {0,    0,    0,    0,    0,    0,    0,    0,
                                                  0,    0,    0,    0,    0,    0,    0,    0,
                                                  kAll, kAll, kAll, kAll, kAll, kAll, kAll, kAll,
                                                  kAll, kAll, kAll, kAll, kAll, kAll, kAll, kAll};

  template <size_t Words64>
  HV_INLINE double sum_blocks() const {
    uint64_t carried[Words64] = {};
    Doubles sums[kVectors];
    repeat<kVectors>(0, [&](size_t v) { sums[v] = Doubles{}; });
    for (size_t first = 0; first < n_; first += kBlock) {
      Doubles height[kVectors] = {}, area[kVectors] = {}, level = splat(z_[0]);
      const auto descend_to = [&](Doubles next) HV_INLINE_LAMBDA {
        repeat<kVectors>(0,
                         [&](size_t v) HV_INLINE_LAMBDA { area[v] += height[v] * (level - next); });
        level = next;
      };
      double highest = 0;
      repeat<Words64>(0, [&](size_t w) HV_INLINE_LAMBDA {
        uint64_t left = carried[w], raisers = 0;
        repeat<4>(0, [&](size_t part) HV_INLINE_LAMBDA {
          const auto columns = load<Vec<int8_t, 16>>(column_ + 64 * w + 16 * part);
          left |= uint64_t(lane_bits((columns & int8_t(-kBlock)) == int8_t(first))) << 16 * part;
        });
        for (; left; left &= left - 1) {
          const size_t at = 64 * w + size_t(__builtin_ctzll(left));
          const uint64_t* reach =
              kReach + kBlock + first - std::max(size_t(uint8_t(column_[at])), first);
          const Words y = Words(splat(y_[at]));
          raisers |= left & -left & -uint64_t(y_[at] > highest);
          highest = std::max(highest, y_[at]);
          descend_to(splat(z_[at]));
          repeat<kVectors>(0, [&](size_t v) HV_INLINE_LAMBDA {
            height[v] = greater(height[v], Doubles(y & load<Words>(reach + v * kDoubles)));
          });
        }
        carried[w] = raisers;
      });
      descend_to(Doubles{});
      repeat<kVectors>(0, [&](size_t v) HV_INLINE_LAMBDA {
        const double* x = x_ + first + v * kDoubles;
        sums[v] += area[v] * (load<Doubles>(x) - load<Doubles>(x + 1));
      });
    }
    // In an order that the width of a vector does not change.
    for (size_t half = kVectors / 2; half; half /= 2) {
      for (size_t v = 0; v < half; ++v) sums[v] += sums[v + half];
    }
    return lane_sum(sums[0]);
  }

  size_t n_ = 0;
  double x_[kMost + kBlock], y_[kMost], z_[kMost];  // x by column, the others by falling z
  int8_t column_[kMost + 64];
};

}  // namespace hv::small
