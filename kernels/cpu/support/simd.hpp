// Portable vectors. This is the only file that names an instruction set.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <type_traits>
#include <utility>

#if defined(__AVX2__)
#include <immintrin.h>
#elif defined(__SSE2__)
#include <emmintrin.h>
#endif

#define HV_INLINE inline __attribute__((always_inline))
#define HV_NOINLINE __attribute__((noinline))
#define HV_INLINE_LAMBDA __attribute__((always_inline))
#define HV_UNROLL _Pragma("GCC unroll 32")

namespace hv {

using std::size_t;

// AVX-512 is used at 256 bits, for its masks and compress: at 512 bits a Skylake
// server drops its clock by a quarter, and the walk, which is mostly scalar, loses more than it
// wins.
#if defined(__AVX2__)
constexpr size_t kVectorBytes = 32;
#define HV_X86(name) _mm256_##name
#elif defined(__SSE2__)
constexpr size_t kVectorBytes = 16;
#define HV_X86(name) _mm_##name
#else
constexpr size_t kVectorBytes = 16;
#endif

template <class T, size_t N>
struct VectorOf {
  typedef T type __attribute__((vector_size(N * sizeof(T))));
};
template <class T, size_t N = kVectorBytes / sizeof(T)>
using Vec = typename VectorOf<T, N>::type;

using Doubles = Vec<double>;
using Floats = Vec<float>;
using Words = Vec<uint64_t>;
constexpr size_t kDoubles = kVectorBytes / sizeof(double);
constexpr size_t kFloats = kVectorBytes / sizeof(float);

constexpr size_t round_up(size_t count, size_t step) { return (count + step - 1) / step * step; }

template <class V>
HV_INLINE V load(const void* from) {
  V value;
  std::memcpy(&value, from, sizeof value);
  return value;
}

template <class V>
HV_INLINE void store(void* to, const V& value) {
  std::memcpy(to, &value, sizeof value);
}

// `base + index`, spelled so that a constant part of `base` folds into the load's displacement.
template <class T>
HV_INLINE const T* shifted(const T* base, size_t index) {
  size_t offset = index * sizeof(T);
  asm("" : "+r"(offset));
  return reinterpret_cast<const T*>(reinterpret_cast<const char*>(base) + offset);
}

// Calls step(j) for each j under `count`, which is Fixed unless that is 0. Only a fixed count is
// unrolled: a pragma would also copy the loop of unknown length, at a great cost in build time.
template <size_t Fixed, class Step>
HV_INLINE void repeat(size_t count, Step step) {
  if constexpr (Fixed) {
    HV_UNROLL
    for (size_t j = 0; j < Fixed; ++j) step(j);
  } else {
#pragma GCC unroll 1
    for (size_t j = 0; j < count; ++j) step(j);
  }
}

// How many of 0 ... count - 1 pass a test that only a prefix does. Compilers would branch on it.
template <class Test>
HV_INLINE size_t count_true(size_t count, Test test) {
  size_t passed = 0;
  for (size_t size = count + 1; size > 1; size -= size / 2)
    passed += size / 2 & -size_t(test(passed + size / 2 - 1));
  return passed;
}

HV_INLINE Doubles splat(double value) { return value - Doubles{}; }

template <class V>
HV_INLINE V lesser(V a, V b) {
  return a < b ? a : b;
}
template <class V>
HV_INLINE V greater(V a, V b) {
  return a > b ? a : b;
}

#if defined(HV_X86)
// Left to themselves, compilers often spend a compare and a blend on these.
HV_INLINE Doubles lesser(Doubles a, Doubles b) { return HV_X86(min_pd)(a, b); }
HV_INLINE Doubles greater(Doubles a, Doubles b) { return HV_X86(max_pd)(a, b); }
HV_INLINE Floats lesser(Floats a, Floats b) { return HV_X86(min_ps)(a, b); }
HV_INLINE Floats greater(Floats a, Floats b) { return HV_X86(max_ps)(a, b); }
HV_INLINE double lesser(double a, double b) {
  return _mm_cvtsd_f64(_mm_min_sd(_mm_set1_pd(a), _mm_set1_pd(b)));
}
HV_INLINE double greater(double a, double b) {
  return _mm_cvtsd_f64(_mm_max_sd(_mm_set1_pd(a), _mm_set1_pd(b)));
}
#endif

// All ones where a <= b. Compilers combine plain comparisons lane by lane, or with blends.
HV_INLINE Words at_most(Doubles a, Doubles b) {
#if defined(__AVX2__)
  return Words(_mm256_cmp_pd(a, b, _CMP_LE_OQ));
#elif defined(__SSE2__)
  return Words(_mm_cmple_pd(a, b));
#else
  return Words(a <= b);
#endif
}

template <class Value>
HV_INLINE Doubles by_lane(Value value) {
#if defined(__AVX2__)
  return Doubles{value(0), value(1), value(2), value(3)};
#else
  return Doubles{value(0), value(1)};
#endif
}

// For the life of this, on processors that take a hundred cycles over a subnormal number.
class SubnormalsAsZero {
#if defined(HV_X86)
 public:
  SubnormalsAsZero() { _mm_setcsr(before_ | 0x8040); }
  ~SubnormalsAsZero() { _mm_setcsr(before_); }

 private:
  const unsigned before_ = _mm_getcsr();
#endif
};

// Bit i is set where a[i] < b[i].
HV_INLINE unsigned less_bits(Doubles a, Doubles b) {
#if defined(HV_X86)
  return unsigned(HV_X86(movemask_pd)(Doubles(a < b)));
#else
  auto less = a < b;
  return unsigned((less[0] & 1) | (less[1] & 2));
#endif
}
constexpr unsigned kAllDoubles = (1u << kDoubles) - 1;

// Bit i is set where a[i] and b[i] share a bit.
HV_INLINE unsigned common_bits(Words a, Words b) {
#if defined(__AVX512VL__)
  return _mm256_test_epi64_mask(__m256i(a), __m256i(b));
#elif defined(__AVX2__)
  return unsigned(_mm256_movemask_pd(Doubles((a & b) == 0))) ^ kAllDoubles;
#else
  return unsigned((a & b)[0] != 0) | unsigned((a & b)[1] != 0) << 1;
#endif
}
HV_INLINE unsigned nonzero_bits(Words words) { return common_bits(words, words); }

#if defined(HV_X86)
// The top bit of each byte.
template <class V>
HV_INLINE uint32_t byte_bits(V lanes) {
  return uint32_t(HV_X86(movemask_epi8)(Vec<long long>(lanes)));
}
#endif

// Whether a comparison of whole vectors held in any lane.
template <class V>
HV_INLINE bool any_lane(V lanes) {
#if defined(HV_X86)
  return byte_bits(lanes);
#else
  return Words(lanes)[0] | Words(lanes)[1];
#endif
}

// Bit i is set where lane i, which is all ones or all zeros, is not zero.
template <class V>
HV_INLINE uint32_t lane_bits(V lanes) {
  constexpr size_t kLaneBytes = sizeof lanes[0];
  if constexpr (sizeof(V) > 16) {
    using Half = Vec<std::decay_t<decltype(lanes[0])>, sizeof(V) / kLaneBytes / 2>;
    const char* bytes = reinterpret_cast<const char*>(&lanes);
    return lane_bits(load<Half>(bytes)) | lane_bits(load<Half>(bytes + sizeof(Half)))
                                              << sizeof(Half) / kLaneBytes;
  } else {
    Vec<uint64_t, 2> words{};
    if constexpr (sizeof(V) == 8) words[0] = uint64_t(lanes);
    if constexpr (sizeof(V) == 16) words = Vec<uint64_t, 2>(lanes);
#if defined(HV_X86)
    if constexpr (kLaneBytes == 4) return uint32_t(_mm_movemask_ps(__m128(words)));
    const __m128i bytes =
        kLaneBytes == 1 ? __m128i(words) : _mm_packs_epi16(__m128i(words), __m128i{});
    return uint32_t(_mm_movemask_epi8(bytes));
#else
    // Keep one distinct bit per lane; the product then adds all bytes up in the highest.
    words &= kLaneBytes == 1   ? 0x8040201008040201
             : kLaneBytes == 2 ? 0x0008000400020001
                               : 0x0000000200000001;
    constexpr uint64_t kEveryByte = 0x0101010101010101;
    return uint32_t(words[0] * kEveryByte >> 56 | words[1] * kEveryByte >> 56 << 8 / kLaneBytes);
#endif
  }
}

// Packs the chosen words at `to`, writing a whole vector, and returns their number.
#if defined(__AVX512VL__)
HV_INLINE size_t compress(void* to, Words words, unsigned chosen) {
  store(to, _mm256_maskz_compress_epi64(__mmask8(chosen), __m256i(words)));
  return size_t(__builtin_popcount(chosen));
}
#endif

// The position of the lowest set bit, or 64.
HV_INLINE size_t lowest_bit(uint64_t word) {
#if defined(__BMI__)
  return _tzcnt_u64(word);
#else
  return size_t(__builtin_ctzll(word | uint64_t(1) << 63)) + (word == 0);
#endif
}

// The position of the highest set bit of a word that has one.
HV_INLINE size_t highest_bit(uint64_t word) { return size_t(63 - __builtin_clzll(word)); }

// As lowest_bit(), for two words: or 128. Compilers would branch here, on what is a coin toss.
HV_INLINE size_t lowest_bit(uint64_t low, uint64_t high) {
#if defined(__BMI__)
  asm("tzcnt %1, %1\n\tadd $64, %1\n\ttzcnt %0, %0\n\tcmovc %1, %0"
      : "+&r"(low), "+&r"(high)
      :
      : "cc");
  return low;
#else
  const size_t in_low = lowest_bit(low);
  return in_low + (lowest_bit(high) & -(in_low >> 6));
#endif
}

template <class V, class Combine>
HV_INLINE auto fold_halves(V values, Combine combine) {
  using Lane = std::decay_t<decltype(values[0])>;
  constexpr size_t half = sizeof(V) / sizeof(Lane) / 2;
  if constexpr (half == 1) {
    return combine(Lane(values[0]), Lane(values[1]));
  } else {
    using Half = Vec<Lane, half>;
    const char* bytes = reinterpret_cast<const char*>(&values);
    return fold_halves(combine(load<Half>(bytes), load<Half>(bytes + sizeof(Half))), combine);
  }
}

HV_INLINE double lane_sum(Doubles v) {
  return fold_halves(v, [](auto a, auto b) { return a + b; });
}
HV_INLINE double lane_product(Doubles v) {
  return fold_halves(v, [](auto a, auto b) { return a * b; });
}
HV_INLINE double lane_min(Doubles v) {
  return fold_halves(v, [](auto a, auto b) { return lesser(a, b); });
}
HV_INLINE double lane_max(Doubles v) {
  return fold_halves(v, [](auto a, auto b) { return greater(a, b); });
}

// Lane i of the result is lane Source::of(i) of `a` followed by `b`.
template <class Source, size_t... Lane>
HV_INLINE Floats shuffle(Floats a, Floats b, std::index_sequence<Lane...>) {
#if defined(__clang__)
  return __builtin_shufflevector(a, b, Source::of(Lane)...);
#else
  return __builtin_shuffle(a, b, Vec<int32_t>{int32_t(Source::of(Lane))...});
#endif
}
template <class Source>
HV_INLINE Floats shuffle(Floats a, Floats b) {
  return shuffle<Source>(a, b, std::make_index_sequence<kFloats>());
}

// Of two vectors, the lanes whose bit `Width` is `Odd`, taken from each in turn.
template <size_t Width, bool Odd>
struct Alternate {
  static constexpr size_t of(size_t lane) {
    return (lane & ~Width) + (Odd ? Width : 0) + (lane & Width ? kFloats : 0);
  }
};

// Lane k of the result is the sum of the lanes of row(k).
template <size_t Count = kFloats, class Row>
HV_INLINE Vec<int32_t> sum_each(Row row, size_t first = 0) {
  if constexpr (Count == 1) {
    return row(first);
  } else {
    const Floats a = Floats(sum_each<Count / 2>(row, first));
    const Floats b = Floats(sum_each<Count / 2>(row, first + Count / 2));
    return Vec<int32_t>(shuffle<Alternate<Count / 2, false>>(a, b)) +
           Vec<int32_t>(shuffle<Alternate<Count / 2, true>>(a, b));
  }
}

}  // namespace hv
