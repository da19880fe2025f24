// The paper's theorem on new bounds, for a block of killed bounds, without a branch per child:
// a bound has a child on axis j if its killer ranks above all its other defining points there.
// A child's last lane is its parent's.
#pragma once

#include "ranks/ranks.hpp"
#include "support/tuning.hpp"
#include "walk/compress.hpp"

namespace hv {

// Enough rows past the end of a block, or of its children, for a whole vector.
constexpr size_t kSpareRows = kDoubles;

template <class Row>
struct KilledBlock {
  Row corner[tuning::kWalkBlock + kSpareRows];
  Row killer[tuning::kWalkBlock + kSpareRows];
  Row others[tuning::kWalkBlock + kSpareRows];
  typename Row::Pair highest[tuning::kWalkBlock];  // the maximum of the bound's DefiningPoints
};

// For each byte, the positions of its set bits and their number.
struct BitLists {
  uint16_t position[256][8] = {};
  uint8_t count[256] = {};
  constexpr BitLists() {
    for (size_t byte = 0; byte < 256; ++byte) {
      for (uint16_t bit = 0; bit < 8; ++bit) {
        if (byte >> bit & 1) position[byte][count[byte]++] = bit;
      }
    }
  }
};
inline constexpr BitLists kBitLists{};

// Lists the (parent, axis) pairs first, then builds one child per entry.
template <class Row>
HV_NOINLINE size_t children_by_list(const KilledBlock<Row>& block, size_t count, size_t axes,
                                    Row* out) {
  constexpr size_t kSlots = round_up(Row::kLanes, 8);
  uint16_t births[tuning::kWalkBlock * kSlots];
  size_t children = 0;
  Vec<uint16_t, 8> slot{};
  for (size_t i = 0; i < count; ++i) {
    uint32_t bits = block.killer[i].exceeds(block.others[i]) & ((uint32_t(1) << axes) - 1);
    for (size_t byte = 0; byte < kSlots / 8; ++byte, bits >>= 8, slot += 8) {
      store(births + children, slot + load<Vec<uint16_t, 8>>(kBitLists.position[bits & 255]));
      children += kBitLists.count[bits & 255];
    }
  }
  for (size_t c = 0; c < children; ++c) {
    const size_t i = births[c] / kSlots;
    out[c] = block.corner[i].blend(Row::only_lane(births[c] % kSlots), block.killer[i]);
  }
  return children;
}

template <class Row>
HV_INLINE size_t write_children(KilledBlock<Row>& block, size_t count, size_t axes, Row* out) {
  if constexpr (sizeof(Row) == 8) {
    if (const WriteChildren write = kCompressing[sizeof(typename Row::Rank) - 1][axes])
      return write(&block, count, out);
  }
  return children_by_list(block, count, axes, out);
}

}  // namespace hv
