// One rank per objective, as vector lanes.
#pragma once

#include <algorithm>

#include "support/simd.hpp"

namespace hv {

template <class RankType, size_t Lanes>
struct Ranks {
  using Rank = RankType;
  // SSE2 has a maximum for unsigned bytes and for signed words.
  using Lane = std::conditional_t<sizeof(Rank) == 1, Rank, std::make_signed_t<Rank>>;
  static constexpr size_t kLanes = Lanes, kPerPart = std::min(Lanes, kVectorBytes / sizeof(Rank));
  static constexpr size_t kParts = Lanes / kPerPart;
  // Byte ranks go with two-word masks.
  static constexpr bool kNarrow = sizeof(Rank) == 1;
  using Part = Vec<Lane, kPerPart>;
  using Pair = Ranks<Rank, 2 * Lanes>;

  Part part[kParts];

  HV_INLINE static Ranks all(size_t rank) {
    Ranks result;
    for (size_t k = 0; k < kParts; ++k) result.part[k] = Lane(rank) + Part{};
    return result;
  }
  // A copy of the whole would go in halves, and stall the vector that reads them.
  HV_INLINE static Ranks at(const Rank* lanes) {
    Ranks result;
    for (size_t k = 0; k < kParts; ++k) result.part[k] = load<Part>(lanes + k * kPerPart);
    return result;
  }
  // All ones in the lanes from j on.
  HV_INLINE static Ranks from_lane(size_t j) { return at(kEdge.lanes + Lanes - j); }
  // All ones in lane j.
  HV_INLINE static Ranks only_lane(size_t j) { return at(kSpike.lanes + Lanes - j); }

  HV_INLINE const Rank* lanes() const { return reinterpret_cast<const Rank*>(part); }
  HV_INLINE Rank* lanes() { return reinterpret_cast<Rank*>(part); }

  HV_INLINE void raise_to(const Ranks& other) {
    for (size_t k = 0; k < kParts; ++k) part[k] = greater(part[k], other.part[k]);
  }
  HV_INLINE void lower_to(const Ranks& other) {
    for (size_t k = 0; k < kParts; ++k) part[k] = lesser(part[k], other.part[k]);
  }
  HV_INLINE bool exceeds_anywhere(const Ranks& other) const {
    auto any = part[0] > other.part[0];
    for (size_t k = 1; k < kParts; ++k) any |= part[k] > other.part[k];
    return any_lane(any);
  }
  // A bit for each lane that is greater than the other's.
  HV_INLINE uint32_t exceeds(const Ranks& other) const {
    uint32_t bits = 0;
    for (size_t k = 0; k < kParts; ++k) bits |= lane_bits(part[k] > other.part[k]) << k * kPerPart;
    return bits;
  }
  // Takes the lanes that are set in `chosen` from `other`.
  HV_INLINE Ranks blend(const Ranks& chosen, const Ranks& other) const {
    Ranks result;
    for (size_t k = 0; k < kParts; ++k) {
      result.part[k] = part[k] ^ ((part[k] ^ other.part[k]) & chosen.part[k]);
    }
    return result;
  }

 private:
  struct Window {
    Rank lanes[2 * Lanes];
  };
  static constexpr Window ones_after_middle(size_t count) {
    Window window{};
    for (size_t j = 0; j < count; ++j) window.lanes[Lanes + j] = Rank(-1);
    return window;
  }
  alignas(64) static constexpr Window kSpike = ones_after_middle(1), kEdge =
                                                                         ones_after_middle(Lanes);
};

}  // namespace hv
