// An ordered set of ranks, as a 64-ary tree of bits. Rank 0 is always a member.
#pragma once

#include "support/buffer.hpp"

namespace hv {

class RankSet {
 public:
  void reset(size_t largest) {
    size_t total = 0;
    levels_ = 0;
    do {
      largest /= 64;
      offset_[levels_++] = total;
      total += largest + 1;
    } while (largest);
    words_.zeroed(total);
    insert(0);
  }

  HV_INLINE void insert(size_t rank) {
    for (unsigned level = 0; level < levels_; ++level, rank /= 64) word(level, rank) |= bit(rank);
  }

  HV_INLINE void erase(size_t rank) {
    for (unsigned level = 0; !(word(level, rank) &= ~bit(rank)); ++level) rank /= 64;
  }

  // The largest member under `rank`, which is positive.
  HV_INLINE size_t before(size_t rank) const {
    unsigned level = 0;
    uint64_t earlier;
    for (; !(earlier = word(level, rank) & (bit(rank) - 1)); ++level) rank /= 64;
    rank = rank / 64 * 64 + highest_bit(earlier);
    while (level--) rank = rank * 64 + highest_bit(words_[offset_[level] + rank]);
    return rank;
  }

 private:
  static uint64_t bit(size_t rank) { return uint64_t(1) << rank % 64; }
  uint64_t& word(unsigned level, size_t rank) const { return words_[offset_[level] + rank / 64]; }

  Buffer<uint64_t> words_;
  size_t offset_[6] = {};
  unsigned levels_ = 0;
};

}  // namespace hv
