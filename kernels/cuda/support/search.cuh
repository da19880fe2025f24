// Step A: the points that lie strictly under a corner on every axis but the last.
//
// `members` is a mask of the points that may be found, or null for all.
#pragma once

#include "support/tables.cuh"
#include "support/warp.cuh"

constexpr int SPAN = WORDS ? WORDS : 4;  // the words of a mask that one load takes
constexpr int SPAN_BITS = 32 * SPAN;

// 0 from 32 places on.
__device__ inline unsigned shifted_up(unsigned bits, unsigned places) {
  return __funnelshift_lc(0, bits, places);
}

// One span of a mask.
struct alignas(4 * SPAN) Bits {
  unsigned word[SPAN];

  template <class Word32>
  __device__ static Bits each(Word32 word_at) {
    Bits bits;
#pragma unroll
    for (int w = 0; w < SPAN; ++w) bits.word[w] = word_at(w);
    return bits;
  }
  __device__ static Bits from(int bit) {
    return each([&](int w) { return shifted_up(ALL_LANES, max(bit - 32 * w, 0)); });
  }
  // None if the bit is outside the span.
  __device__ static Bits only(int bit) {
    return each([&](int w) { return shifted_up(1, bit - 32 * w); });
  }

  __device__ Bits operator&(Bits other) const {
    return each([&](int w) { return word[w] & other.word[w]; });
  }
  __device__ Bits operator^(Bits other) const {
    return each([&](int w) { return word[w] ^ other.word[w]; });
  }
  __device__ Bits operator~() const {
    return each([&](int w) { return ~word[w]; });
  }

  __device__ bool any() const {
    unsigned all = 0;
#pragma unroll
    for (int w = 0; w < SPAN; ++w) all |= word[w];
    return all;
  }
  // These two need a bit to be set.
  __device__ int lowest() const {
    unsigned bits = word[SPAN - 1];
    int first = SPAN_BITS - 32;
#pragma unroll
    for (int w = SPAN - 2; w >= 0; --w)
      first = word[w] ? 32 * w : first, bits = word[w] ? word[w] : bits;
    return first + __ffs(bits) - 1;
  }
  __device__ int highest() const {
    unsigned bits = word[0];
    int first = 0;
#pragma unroll
    for (int w = 1; w < SPAN; ++w)
      first = word[w] ? 32 * w : first, bits = word[w] ? word[w] : bits;
    return first + 31 - __clz(bits);
  }
};

__device__ inline Bits& span_of(const unsigned* mask, int span) { return ((Bits*)mask)[span]; }

// -1 for level 0.
__device__ inline int span_of_level(int level) {
  return (unsigned)(level + SPAN_BITS - 1) / SPAN_BITS - 1;
}

// With coarse masks, a few of these will fail is_under.
__device__ inline Bits candidates(const Tables& t, const Row& corner, int span,
                                  const unsigned* members = nullptr) {
  Bits found = members ? span_of(members, span) : Bits::from(0);
#pragma unroll
  for (int j = 0; j < LAST; ++j)
    found = found & span_of(t.mask(j, (((int)corner.at[j] - 1) >> t.shift()) + 1), span);
  return found;
}

__device__ inline bool is_under(const Tables& t, int candidate, const Row& corner) {
  if (t.shift() == 0) return true;
  const Row point = t.points()[candidate];
  bool is_lower = true;
#pragma unroll
  for (int j = 0; j < LAST; ++j) is_lower &= point.at[j] < corner.at[j];
  return is_lower;
}

// All such points in a span. Only those in the corner's own rows of a coarse mask need a test.
__device__ inline Bits dominators(const Tables& t, const Row& corner, int span) {
  Bits found = candidates(t, corner, span);
  if (t.shift() == 0 || !found.any()) return found;
  Bits sure = found;
#pragma unroll
  for (int j = 0; j < LAST; ++j) sure = sure & span_of(t.mask(j, corner.at[j] >> t.shift()), span);
  for (Bits unsure = found ^ sure; unsure.any();) {
    const int bit = unsure.lowest();
    unsure = unsure ^ Bits::only(bit);
    if (!is_under(t, SPAN_BITS * span + bit + 1, corner)) found = found ^ Bits::only(bit);
  }
  return found;
}

// The lowest such level in (after, until], or n + 1.
__device__ inline int first_dominator(const Tables& t, const Row& corner, int after, int until,
                                      const unsigned* members = nullptr) {
  const int highest = WORDS ? 0 : span_of_level(until);
  for (int span = WORDS ? 0 : span_of_level(after + 1); span <= highest; ++span) {
    Bits found = candidates(t, corner, span, members);
    while (found.any() && (found = found & Bits::from(after - SPAN_BITS * span)).any()) {
      after = SPAN_BITS * span + found.lowest() + 1;
      if (after > until) return t.n + 1;
      if (is_under(t, after, corner)) return after;
    }
  }
  return t.n + 1;
}

// The highest such level up to `until`, or 0. The caller knows of none before `from`.
__device__ inline int last_dominator(const Tables& t, const Row& corner, int until,
                                     const unsigned* members = nullptr, int from = 0) {
  const int lowest = WORDS ? 0 : span_of_level(max(from, 1));
  for (int span = WORDS ? 0 : span_of_level(until); span >= lowest; --span) {
    Bits found = candidates(t, corner, span, members);
    while (found.any() && (found = found & ~Bits::from(until - SPAN_BITS * span)).any()) {
      until = SPAN_BITS * span + found.highest();
      if (is_under(t, until + 1, corner)) return until + 1;
    }
  }
  return 0;
}
