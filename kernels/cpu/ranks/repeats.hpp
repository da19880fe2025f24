// A cheap first pass over populations that have collapsed onto copies of a few points.
#pragma once

#include "ranks/front.hpp"
#include "support/meter.hpp"
#include "support/tuning.hpp"

namespace hv {

class RepeatFilter {
 public:
  struct Copy {
    uint32_t row, first;  // the row of an earlier, equal point that stays
  };
  const std::vector<Copy>& dropped() const { return dropped_; }

  // Drops most repeats if a sample has any. A hash slot remembers only its last point.
  HV_INLINE void apply(Front& front) {
    dropped_.clear();
    if (front.n >= tuning::repeats_min(front.p) && has_repeats(front)) drop(front);
  }

  template <class Result>
  void copy_results(Result* by_row) const {
    for (const Copy& copy : dropped_) by_row[copy.row] = by_row[copy.first];
  }

 private:
  static size_t slot_of(const Front& front, size_t i, size_t bits) {
    uint64_t hash = 0;
    for (size_t j = 0; j < front.p; ++j)
      hash = ((hash >> 32 | hash << 32) ^ load<uint64_t>(front.column(j) + i)) * 0x9e3779b97f4a7c15;
    return size_t(hash >> (64 - bits));
  }

  static bool are_equal(const Front& front, size_t a, size_t b) {
    size_t j = 0;
    while (j < front.p && front.column(j)[a] == front.column(j)[b]) ++j;
    return j == front.p;
  }

  // Among the square root of n points, two are likely to be equal once each has a few copies.
  HV_NOINLINE bool has_repeats(const Front& front) {
    const size_t sample = size_t(std::sqrt(double(front.n))), bits = highest_bit(sample) + 3;
    uint32_t* seen = slots_.zeroed(size_t(1) << bits);
    Dice dice;
    for (size_t k = 0; k < sample; ++k) {
      const auto i = uint32_t(dice.roll() * double(front.n));
      const uint32_t other = std::exchange(seen[slot_of(front, i, bits)], i);
      if (other != i && are_equal(front, i, other)) return true;
    }
    return false;
  }

  HV_NOINLINE void drop(Front& front) {
    const size_t bits = highest_bit(front.n);
    uint32_t *seen = slots_.zeroed(size_t(1) << bits), *kept = kept_.reserve(front.n);
    size_t count = 0;
    dropped_.resize(front.n);
    Copy* copy = dropped_.data();
    for (uint32_t i = 0; i < front.n; ++i) {
      uint32_t& other = seen[slot_of(front, i, bits)];
      if (i && are_equal(front, i, other)) {
        *copy++ = {front.row(i), front.row(other)};
      } else {
        kept[count++] = other = i;
      }
    }
    dropped_.resize(front.n - count), front.keep(kept, count);
  }

  Buffer<uint32_t> slots_, kept_;
  std::vector<Copy> dropped_;
};

}  // namespace hv
