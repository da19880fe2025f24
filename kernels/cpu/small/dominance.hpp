// Dominance within small fronts, with a front in each vector lane and no branch on the data.
//
// Every pair of rows is compared once, which gives each row its dominators as the bits of a word.
// An absent row is NaN, and so neither dominates nor is dominated.
#pragma once

#include "ranks/front.hpp"
#include "support/tuning.hpp"

namespace hv::small {

class Dominators {
 public:
  // Bit k is set if front first + k was taken, which it is unless it has a NaN.
  unsigned find(const Batch& batch, size_t first, size_t count, bool keep_duplicates) {
    n_ = batch.rows, p_ = batch.p;
    values_.reserve(n_ * p_);
    const unsigned taken = batch.single_precision ? read<float>(batch, first, count)
                                                  : read<double>(batch, first, count);
    const Words spared = keep_duplicates ? ~Words{} : Words{};
    p_ == 2 ? compare<2>(spared) : p_ == 3 ? compare<3>(spared) : compare<0>(spared);
    return taken;
  }

  void write_flags(size_t count, bool* out) const {
    for (size_t i = 0; i < n_; ++i) {
      const unsigned kept = nonzero_bits(Words(of_[i] == 0) & present_ >> i & 1);
      for (size_t lane = 0; lane < count; ++lane) out[lane * n_ + i] = kept >> lane & 1;
    }
  }

  // Peels off a layer per pass. A row's rank is the number of passes that it outlasts.
  void write_ranks(size_t count, int64_t* out) const {
    Vec<int64_t> rank[kMost];
    for (size_t i = 0; i < n_; ++i) rank[i] = Vec<int64_t>(present_ >> i & 1) - 1;
    for (Words left = present_; nonzero_bits(left);) {
      Words next{};
      for (size_t i = n_; i--;) {
        const Vec<int64_t> stays = 1 + ((of_[i] & left) == 0);
        rank[i] += stays, next = next + next + Words(stays);
      }
      left = next;
    }
    for (size_t lane = 0; lane < count; ++lane) {
      for (size_t i = 0; i < n_; ++i) out[lane * n_ + i] = rank[i][lane];
    }
  }

 private:
  static constexpr size_t kMost = 64;
  static_assert(kDoubles *
                    std::max(tuning::kRankedPerLane, tuning::filtered_per_lane(kMaxObjectives)) <=
                kMost);

  template <class Number>
  HV_INLINE unsigned read(const Batch& batch, size_t first, size_t count) {
    const char* start[kDoubles];
    uint64_t present[kDoubles];
    for (size_t lane = 0; lane < kDoubles; ++lane) {
      const size_t index = first + std::min(lane, count - 1);
      start[lane] = batch.points.address(index);
      present[lane] = batch.mask.data ? 0 : ~uint64_t(0) >> (kMost - n_);
      for (size_t i = 0; batch.mask.data && i < n_; ++i)
        present[lane] |= uint64_t(batch.is_present(index, i)) << i;
    }
    const Words rows = present_ = load<Words>(present);
    const std::ptrdiff_t step = batch.points.stride[1];
    Words unordered{};
    for (size_t j = 0, n = n_, p = p_; j < p; ++j) {
      const double sign = batch.sign.data ? batch.sign.number(j) : 1;
      std::ptrdiff_t offset = std::ptrdiff_t(j) * batch.points.stride[2];
      Doubles* to = &values_[j];
      for (size_t i = 0; i < n; ++i, offset += step) {
        const Doubles value = sign * by_lane([&](size_t lane) HV_INLINE_LAMBDA {
                                return double(load<Number>(start[lane] + offset));
                              });
        const Words absent = (rows >> i & 1) - 1;
        unordered |= Words(value != value) & ~absent;
        to[i * p] = Doubles(Words(value) | absent);
      }
    }
    return ~nonzero_bits(unordered) & ((1u << count) - 1);
  }

  // Unless duplicates are spared, a row also dominates its later copies.
  template <size_t P>
  HV_INLINE void compare(Words spared) {
    const size_t p = P ? P : p_, n = n_;
    const Doubles* values = values_.data();
    Words own_bit = Words{} + 1;
    for (size_t i = 0; i < n; ++i, own_bit += own_bit) {
      Doubles own[P ? P : kMaxObjectives];
      repeat<P>(p, [&](size_t j) HV_INLINE_LAMBDA { own[j] = values[i * p + j]; });
      Words found{};
      for (size_t k = i; k--;) {
        Words below = ~Words{}, above = below;
        repeat<P>(p, [&](size_t j) HV_INLINE_LAMBDA {
          below &= at_most(values[k * p + j], own[j]), above &= at_most(own[j], values[k * p + j]);
        });
        found = found + found - (below & ~(above & spared));
        of_[k] |= above & ~below & own_bit;
      }
      of_[i] = found;
    }
  }

  size_t n_ = 0, p_ = 0;
  Buffer<Doubles> values_;  // by row and then axis
  Words present_, of_[kMost];
};

// Calls write(first, count) for each vector of fronts, out of up to 64. Returns those done as bits.
template <class Write>
uint64_t with_dominators(Dominators& dominators, const Batch& batch, size_t first, size_t count,
                         bool keep_duplicates, size_t rows_per_lane, Write write) {
  if (batch.ref.data) return 0;  // the rows outside it would have to be absent too
  uint64_t done = 0;
  for (size_t k = 0; k < count && batch.rows; k += kDoubles) {
    const size_t lanes = std::min(kDoubles, count - k);
    // The work grows as the square of the rows, and is the same however few lanes are filled.
    if (batch.rows > lanes * rows_per_lane) break;
    done |= uint64_t(dominators.find(batch, first + k, lanes, keep_duplicates)) << k;
    write(first + k, lanes);
  }
  return done;
}

}  // namespace hv::small
