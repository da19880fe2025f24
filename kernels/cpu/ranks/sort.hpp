// A stable argsort of doubles.
//
// Values are quantised to short keys, which are sorted stably. That can misplace only unequal
// values that share a quantum. Few do, and those are settled by comparison. Long arrays are first
// dealt into buckets.
#pragma once

#include <vector>

#include "ranks/front.hpp"
#include "ranks/network.hpp"
#include "support/team.hpp"
#include "support/tuning.hpp"

namespace hv {
namespace sorting {

HV_NOINLINE inline void by_comparison(const double* values, uint32_t* order, double* sorted,
                                      size_t n) {
  const auto before = [values](uint32_t a, uint32_t b) {
    return values[a] < values[b] || (values[a] == values[b] && a < b);
  };
  if (!std::is_sorted(order, order + n, before)) std::sort(order, order + n, before);
  for (size_t i = 0; i < n; ++i) sorted[i] = values[order[i]];
}

// Maps the range onto [0, steps).
class Quantiser {
 public:
  Quantiser(Range range, size_t steps)
      : low_(range.low), scale_((double(steps) - 0.5) / (range.high - range.low)) {}

  // Whether doubles can express that.
  bool is_valid() const { return scale_ > 1e-300 && scale_ < kInfinity; }
  HV_INLINE int32_t operator()(double value) const { return int32_t((value - low_) * scale_); }
  HV_INLINE Vec<int32_t, kDoubles> operator()(Doubles values) const {
    return __builtin_convertvector((values - low_) * scale_, Vec<int32_t, kDoubles>);
  }

 private:
  double low_, scale_;
};

// Sorts each run of one quantum that is out of order.
HV_NOINLINE inline void settle(const double* values, size_t n, Quantiser quantum, uint32_t* order,
                               double* sorted) {
  for (size_t end = 1; end < n; ++end) {
    if (sorted[end - 1] <= sorted[end]) continue;
    const int32_t shared = quantum(sorted[end]);
    size_t start = end - 1;
    while (start && quantum(sorted[start - 1]) == shared) --start;
    while (end < n && quantum(sorted[end]) == shared) ++end;
    by_comparison(values, order + start, sorted + start, end - start);
  }
}

// Writes the results from positions that rise in their quanta.
class Collector {
 public:
  Collector(const double* values, uint32_t* order, double* sorted)
      : values_(values), order_(order), sorted_(sorted) {}

  HV_INLINE void add(uint32_t position) {
    const double value = values_[position];
    falls_ += value < last_;
    order_[count_] = position, sorted_[count_++] = last_ = value;
  }
  HV_INLINE void finish(Quantiser quantum) {
    if (falls_) settle(values_, count_, quantum, order_, sorted_);
  }

 private:
  const double* values_;
  uint32_t* order_;
  double* sorted_;
  double last_ = -kInfinity;
  size_t count_ = 0, falls_ = 0;
};

inline bool by_network(const double* values, size_t n, Range range, uint32_t* order,
                       double* sorted) {
  // A key is offset so that it orders as a normal float.
  constexpr int kIndexBits = __builtin_ctz(tuning::kNetworkSortMax), kKeyBits = 30;
  constexpr int32_t kOffset = 0x20000000, kPadding = 0x7f000000;
  const Quantiser quantum(range, size_t(1) << (kKeyBits - kIndexBits));
  if (!quantum.is_valid()) return false;

  const size_t vectors = size_t(2) << highest_bit((n - 1) / kFloats | 1);
  Floats storage[tuning::kNetworkSortMax / kFloats];
  int32_t* keys = reinterpret_cast<int32_t*>(storage);
  for (size_t v = n / kFloats; v < vectors; ++v) storage[v] = Floats(kPadding + Vec<int32_t>{});
  for (int32_t i = 0; i < int32_t(n); ++i)
    keys[i] = (quantum(values[i]) << kIndexBits) + i + kOffset;
  network::sort(storage, vectors);

  Collector results(values, order, sorted);
  for (size_t lane = 0, left = n; left; ++lane) {
    const size_t count = std::min(vectors, left);
    for (size_t v = 0; v < count; ++v)
      results.add(uint32_t(keys[v * kFloats + lane]) % tuning::kNetworkSortMax);
    left -= count;
  }
  return results.finish(quantum), true;
}

// The places of a few values in sorted order.
class Places {
 public:
  static constexpr size_t kFewest = kDoubles, kMost = tuning::kSmallFrontMax;

  Places(const double* values, size_t n, Range range) {
    const Quantiser quantum(range, 0xffff);
    const bool is_counted = n <= tuning::kCountedSortMax && quantum.is_valid();
    if (is_counted && count(values, n, quantum)) return;
    uint32_t order[kMost];
    double sorted[kMost];
    if (is_counted) {
      uint8_t taken[tuning::kCountedSortMax] = {};
      for (uint32_t i = 0; i < n; ++i) {
        const uint32_t place = places_[i] + taken[places_[i]]++;
        sorted[place] = values[i], order[place] = i;
      }
      settle(values, n, quantum, order, sorted);
    } else if (!by_network(values, n, range, order, sorted)) {
      std::iota(order, order + n, 0u), by_comparison(values, order, sorted, n);
    }
    for (uint32_t place = 0; place < n; ++place) places_[order[place]] = place;
  }

  uint32_t operator[](size_t i) const { return places_[i]; }

 private:
  using Keys = Vec<int16_t>;
  using Pairs = Vec<uint32_t>;
  static constexpr size_t kGroup = 4 * kFloats;

  // How many keys are lower than each, by all pairs in lanes of 16 bits. Returns whether all
  // differ.
  HV_INLINE bool count(const double* values, size_t n, Quantiser quantum) {
    // Both halves of a word have the key, as a signed number.
    uint32_t keys[tuning::kCountedSortMax + kGroup];
    repeat<4>(0, [&](size_t v) { store(keys + n + v * kFloats, Pairs{} + 0x80008000); });
    for (size_t i = 0; i < n; i += kDoubles) {
      const size_t at = std::min(i, n - kDoubles);
      const auto key = Vec<uint32_t, kDoubles>(quantum(load<Doubles>(values + at))) ^ 0x8000;
      store(keys + at, key << 16 | key);
    }
    Pairs total{};
    for (size_t first = 0; first < n; first += kGroup) {
      const auto paired = [&](size_t v) {
        return Keys((load<Pairs>(keys + first + v * kFloats) & 0xffff) |
                    load<Pairs>(keys + first + (v + 1) * kFloats) << 16);
      };
      const Keys a = paired(0), b = paired(2);
      Keys counts[2] = {};
#pragma GCC unroll 2
      for (size_t k = 0; k < n; ++k) {
        const Keys other = Keys(Pairs{} + keys[k]);
        counts[0] -= other < a, counts[1] -= other < b;
      }
      repeat<4>(0, [&](size_t v) {
        const Pairs count = Pairs(counts[v / 2]) >> 16 * (v % 2) & 0xffff;
        store(places_ + first + v * kFloats, count), total += count;
      });
    }
    return fold_halves(total, [](auto a, auto b) { return a + b; }) == n * (n - 1) / 2;
  }

  uint32_t places_[kMost + kGroup];
};

// Two passes, the lower digit first.
template <int DigitBits>
bool by_radix(const double* values, size_t n, Range range, uint32_t* order, double* sorted) {
  constexpr int kIndexBits = 32 - 2 * DigitBits;
  constexpr uint32_t kDigits = 1 << DigitBits;
  static_assert(tuning::kRadixSortMax <= 1 << kIndexBits);
  const Quantiser quantum(range, kDigits * kDigits);
  if (!quantum.is_valid()) return false;

  uint32_t *keys = order, *halfway = reinterpret_cast<uint32_t*>(sorted);
  for (uint32_t i = 0; i < n; ++i) keys[i] = (uint32_t(quantum(values[i])) << kIndexBits) + i;
  const auto low = [](uint32_t key) { return (key >> kIndexBits) % kDigits; };
  const auto high = [](uint32_t key) { return key >> (kIndexBits + DigitBits); };
  // Both digits' counts share a word, so that one running sum serves them.
  union {
    uint16_t of[kDigits][2];
    uint32_t both[kDigits] = {};
  } places;
  for (size_t i = 0; i < n; ++i) ++places.of[low(keys[i])][0], ++places.of[high(keys[i])][1];
  for (uint32_t digit = 0, before = 0; digit < kDigits; ++digit)
    before += std::exchange(places.both[digit], before);
  for (size_t i = 0; i < n; ++i) {
    const uint32_t key = keys[i];
    halfway[places.of[low(key)][0]++] = key;
  }
  for (size_t i = 0; i < n; ++i) {
    const uint32_t key = halfway[i];
    keys[places.of[high(key)][1]++] = key;
  }

  Collector results(values, order, sorted);
  for (size_t i = 0; i < n; ++i) results.add(keys[i] % (1 << kIndexBits));
  return results.finish(quantum), true;
}

inline void any_size(const double* values, size_t n, Range range, uint32_t* order, double* sorted,
                     Team& team, int depth);

// Calls visit(i, bucket), with the buckets worked out in vectors.
template <class Visit>
HV_INLINE void with_buckets(const double* values, size_t first, size_t end, Quantiser bucket_of,
                            Visit visit) {
  int32_t buckets[256];
  for (size_t count; first < end; first += count) {
    count = std::min(end - first, std::size(buckets));
    for (size_t k = 0; k < count; ++k) buckets[k] = bucket_of(values[first + k]);
    for (size_t k = 0; k < count; ++k) visit(first + k, uint32_t(buckets[k]));
  }
}

HV_NOINLINE inline void count_buckets(const double* values, size_t first, size_t end,
                                      Quantiser bucket_of, uint32_t* counts) {
  with_buckets(values, first, end, bucket_of, [=](size_t, uint32_t bucket) { ++counts[bucket]; });
}

HV_NOINLINE inline void deal(const double* values, size_t first, size_t end, Quantiser bucket_of,
                             uint32_t* next, uint32_t* order, double* sorted) {
  with_buckets(values, first, end, bucket_of, [=](size_t i, uint32_t bucket) {
    const size_t to = next[bucket]++;
    // A processor follows only a few streams by itself.
    __builtin_prefetch(reinterpret_cast<void*>(uintptr_t(sorted + to) + 64), 1);
    __builtin_prefetch(reinterpret_cast<void*>(uintptr_t(order + to) + 64), 1);
    sorted[to] = values[i], order[to] = uint32_t(i);
  });
}

// Deals the values into buckets, and sorts those on all workers.
inline bool by_buckets(const double* values, size_t n, Range range, uint32_t* order, double* sorted,
                       Team& team, int depth) {
  constexpr size_t kMaxBuckets = 2048, kBucketsPerTask = 8;
  const size_t buckets = std::min(kMaxBuckets, n / tuning::kSortBucket + 1);
  const Quantiser bucket_of(range, buckets);
  if (!bucket_of.is_valid()) return false;

  std::vector<uint32_t> starts(buckets + 2);
  uint32_t* const start = starts.data();
  const auto in_runs = [&](auto work) {
    for (size_t first = 0; first < n; first += 65536)
      work(first, std::min(n, first + 65536)), team.tick();
  };
  in_runs(
      [&](size_t first, size_t end) { count_buckets(values, first, end, bucket_of, start + 2); });
  std::partial_sum(starts.begin(), starts.end(), start);
  in_runs([&](size_t first, size_t end) {
    deal(values, first, end, bucket_of, start + 1, order, sorted);
  });
  team.for_each((buckets + kBucketsPerTask - 1) / kBucketsPerTask, [&](size_t task, size_t) {
    Buffer<double> dealt;
    Buffer<uint32_t> origins;
    for (size_t b = task * kBucketsPerTask; b < std::min(buckets, (task + 1) * kBucketsPerTask);
         ++b) {
      const size_t first = start[b], count = start[b + 1] - first;
      uint32_t *own = order + first, *origin = origins.reserve(count);
      std::copy_n(sorted + first, count, dealt.reserve(count));
      std::copy_n(own, count, origin);
      any_size(dealt.data(), count, range_of(dealt.data(), count), own, sorted + first, team,
               depth + 1);
      for (size_t i = 0; i < count; ++i) own[i] = origin[own[i]];
    }
  });
  return true;
}

inline void any_size(const double* values, size_t n, Range range, uint32_t* order, double* sorted,
                     Team& team, int depth) {
  // Values spread over many orders of magnitude keep landing in one bucket.
  constexpr int kMaxDepth = 4;
  const bool is_tiny = n < Places::kFewest;
  if (!is_tiny && n <= tuning::kCountedSortMax) {
    const Places places(values, n, range);
    for (uint32_t i = 0; i < n; ++i) sorted[places[i]] = values[i], order[places[i]] = i;
    return;
  }
  if (n <= tuning::kNetworkSortMax) {
    if (!is_tiny && by_network(values, n, range, order, sorted)) return;
  } else if (n <= tuning::kRadixSortMax) {
    if ((n <= 1024 ? by_radix<9> : by_radix<10>)(values, n, range, order, sorted)) return;
  } else if (depth < kMaxDepth && by_buckets(values, n, range, order, sorted, team, depth)) {
    return;
  }
  std::iota(order, order + n, 0u);
  by_comparison(values, order, sorted, n);
}

}  // namespace sorting

// Fills `order` with indices by ascending value, ties by index, and `sorted` with their values.
inline void argsort(const double* values, size_t n, Range range, uint32_t* order, double* sorted,
                    Team& team) {
  sorting::any_size(values, n, range, order, sorted, team, 0);
}

}  // namespace hv
