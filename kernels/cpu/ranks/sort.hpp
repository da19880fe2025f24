// A stable argsort of doubles: sort short quantised keys, then settle the few that collide.
#pragma once

#include <vector>

#include "ranks/front.hpp"
#include "ranks/network.hpp"
#include "support/team.hpp"
#include "support/tuning.hpp"

namespace hv {
namespace sorting {

inline void by_comparison(const double* values, uint32_t* first, uint32_t* last) {
  const auto before = [values](uint32_t a, uint32_t b) {
    return values[a] < values[b] || (values[a] == values[b] && a < b);
  };
  if (!std::is_sorted(first, last, before)) std::sort(first, last, before);
}

// Maps the range onto [0, steps); 0 when doubles cannot express that.
inline double scale_onto(Range range, size_t steps) {
  const double scale = (double(steps) - 0.5) / (range.high - range.low);
  return scale > 1e-300 && scale < kInfinity ? scale : 0;
}

// A key is 30 bits, quantised value then index, offset so that it orders as a normal float.
constexpr int kKeyBits = 30;
constexpr int32_t kKeyOffset = 0x20000000, kKeyPadding = 0x7f000000;

inline bool by_network(const double* values, size_t n, Range range, uint32_t* __restrict order) {
  int index_bits = __builtin_ctz(2 * kFloats);
  while (size_t(1) << index_bits < n) ++index_bits;
  const double scale = scale_onto(range, size_t(1) << (kKeyBits - index_bits));
  if (scale == 0) return false;

  const size_t size = size_t(1) << index_bits, vectors = size / kFloats;
  Floats storage[tuning::kNetworkSortMax / kFloats];
  typedef int32_t __attribute__((may_alias)) Key;
  Key* keys = reinterpret_cast<Key*>(storage);
  for (size_t v = n / kFloats; v < vectors; ++v) storage[v] = Floats(kKeyPadding + Vec<int32_t>{});
  for (int32_t i = 0; i < int32_t(n); ++i) {
    keys[i] = (int32_t((values[i] - range.low) * scale) << index_bits) + i + kKeyOffset;
  }
  network::sort(storage, vectors);

  const int vector_bits = __builtin_ctz(unsigned(vectors));
  for (size_t lane = 0, i = 0; i < n; ++lane) {
    const size_t count = std::min(vectors, n - (lane << vector_bits));
    for (size_t v = 0; v < count; ++v) order[i++] = uint32_t(keys[v * kFloats + lane]);
  }
  uint32_t closest = UINT32_MAX;
  for (size_t i = 1; i < n; ++i) closest = std::min(closest, order[i] ^ order[i - 1]);
  const uint32_t index_mask = uint32_t(size - 1);
  if (closest >= size) {
    for (size_t i = 0; i < n; ++i) order[i] &= index_mask;
    return true;
  }
  for (size_t start = 0, end; start < n; start = end) {
    const uint32_t key = order[start];
    for (end = start; end < n && (order[end] ^ key) < size; ++end) order[end] &= index_mask;
    if (end - start > 1) by_comparison(values, order + start, order + end);
  }
  return true;
}

inline void any_size(const double* values, size_t n, Range range, uint32_t* order, double* sorted,
                     Team& team, int depth);

// Deals the values into buckets that fit the network, and sorts those on all workers.
inline bool by_buckets(const double* values, size_t n, Range range, uint32_t* order, double* sorted,
                       Team& team, int depth) {
  constexpr size_t kMaxBuckets = 2048, kBucketsPerTask = 16;
  const size_t buckets = std::min(kMaxBuckets, n / tuning::kSortBucket + 1);
  const double scale = scale_onto(range, buckets);
  if (scale == 0) return false;
  const auto bucket_of = [&](size_t i) { return size_t(int32_t((values[i] - range.low) * scale)); };

  std::vector<uint32_t> start(buckets + 2);
  for (size_t i = 0; i < n; ++i) ++start[bucket_of(i) + 2];
  std::partial_sum(start.begin(), start.end(), start.begin());
  for (size_t i = 0; i < n; ++i) {
    const uint32_t to = start[bucket_of(i) + 1]++;
    sorted[to] = values[i], order[to] = uint32_t(i);
    if ((i + 1) % 65536 == 0) team.tick();
  }
  team.for_each((buckets + kBucketsPerTask - 1) / kBucketsPerTask, [&](size_t task, size_t) {
    Buffer<double> dealt;
    Buffer<uint32_t> origin;
    for (size_t b = task * kBucketsPerTask; b < std::min(buckets, (task + 1) * kBucketsPerTask);
         ++b) {
      const size_t first = start[b], count = start[b + 1] - first;
      std::copy_n(sorted + first, count, dealt.reserve(count));
      std::copy_n(order + first, count, origin.reserve(count));
      any_size(dealt.data(), count, range_of(dealt.data(), count), order + first, sorted + first,
               team, depth + 1);
      for (size_t i = first; i < first + count; ++i) order[i] = origin[order[i]];
    }
  });
  return true;
}

inline void any_size(const double* values, size_t n, Range range, uint32_t* order, double* sorted,
                     Team& team, int depth) {
  // Values spread over many orders of magnitude keep landing in one bucket.
  constexpr int kMaxDepth = 4;
  const bool fits = n <= tuning::kNetworkSortMax;
  if (!fits && depth < kMaxDepth && by_buckets(values, n, range, order, sorted, team, depth))
    return;
  if (!fits || n < 2 || !by_network(values, n, range, order)) {
    std::iota(order, order + n, 0u);
    by_comparison(values, order, order + n);
  }
  for (size_t i = 0; i < n; ++i) sorted[i] = values[order[i]];
}

}  // namespace sorting

// Fills `order` with indices by ascending value, ties by index, and `sorted` with their values.
inline void argsort(const double* values, size_t n, Range range, uint32_t* order, double* sorted,
                    Team& team) {
  sorting::any_size(values, n, range, order, sorted, team, 0);
}

}  // namespace hv
