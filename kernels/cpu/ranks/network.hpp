// A bitonic sorting network in vector registers.
//
// Position i lives in vector i % vectors, lane i / vectors, so that most stages compare whole
// vectors and only the widest few shuffle lanes.
#pragma once

#include "support/simd.hpp"

namespace hv::network {

template <size_t Mask>
struct Partner {
  static constexpr size_t of(size_t lane) { return lane ^ Mask; }
};
template <size_t Bit>
struct SecondWhereSet {
  static constexpr size_t of(size_t lane) { return lane & Bit ? lane + kFloats : lane; }
};

HV_INLINE void order_pair(Floats& a, Floats& b) {
  const Floats low = lesser(a, b);
  b = greater(a, b), a = low;
}

HV_INLINE void merge_vectors(Floats* keys, size_t vectors, size_t distance) {
#pragma GCC unroll 4
  for (; distance; distance /= 2) {
#pragma GCC unroll 8
    for (size_t pair = 0; pair < vectors / 2; ++pair) {
      const size_t a = pair + (pair & ~(distance - 1));
      order_pair(keys[a], keys[a + distance]);
    }
  }
}

template <size_t Distance>
HV_INLINE Floats merge_lanes(Floats keys) {
  if constexpr (Distance == 0) {
    return keys;
  } else {
    const Floats other = shuffle<Partner<Distance>>(keys, keys);
    return merge_lanes<Distance / 2>(
        shuffle<SecondWhereSet<Distance>>(lesser(keys, other), greater(keys, other)));
  }
}

// Merges sorted runs of Span / 2 lanes into runs of Span lanes, and so on up to the whole.
template <size_t Span>
HV_INLINE void merge_runs(Floats* keys, size_t vectors) {
  if constexpr (Span <= kFloats) {
#pragma GCC unroll 8
    for (size_t a = 0; a < vectors / 2; ++a) {
      Floats low = keys[a], high = keys[vectors - 1 - a];
      high = shuffle<Partner<Span - 1>>(high, high);
      order_pair(low, high);
      const Floats mirrored = shuffle<SecondWhereSet<Span / 2>>(high, low);
      keys[a] = merge_lanes<Span / 4>(shuffle<SecondWhereSet<Span / 2>>(low, high));
      keys[vectors - 1 - a] = merge_lanes<Span / 4>(shuffle<Partner<Span - 1>>(mirrored, mirrored));
    }
    merge_vectors(keys, vectors, vectors / 2);
    merge_runs<2 * Span>(keys, vectors);
  }
}

HV_INLINE void sort_vectors(Floats* keys, size_t vectors) {
#pragma GCC unroll 4
  for (size_t run = 2; run <= vectors; run *= 2) {
#pragma GCC unroll 8
    for (size_t pair = 0; pair < vectors / 2; ++pair) {
      const size_t a = pair + (pair & ~(run / 2 - 1));
      order_pair(keys[a], keys[a ^ (run - 1)]);
    }
    merge_vectors(keys, vectors, run / 4);
  }
  merge_runs<2>(keys, vectors);
}

// `vectors` is a power of two, 2 or more. Sixteen unroll into registers.
inline void sort(Floats* keys, size_t vectors) {
  vectors == 16 ? sort_vectors(keys, 16) : sort_vectors(keys, vectors);
}

}  // namespace hv::network
