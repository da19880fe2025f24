// Sets of boxes, without those that lie within another. That never changes their union, and of
// equal boxes one stays.
#pragma once

#include <numeric>

#include "ranks/ranks.hpp"
#include "support/buffer.hpp"
#include "support/team.hpp"

namespace hv::split {

// Keeps `kept` free of covered boxes while adding one, and returns its new size.
template <class Row>
HV_INLINE size_t insert(Row* kept, size_t size, const Row box) {
  for (size_t k = 0; k < size; ++k) {
    if (box.exceeds_anywhere(kept[k])) continue;
    std::swap(kept[k], kept[k / 2]);  // a box that covered one is likely to cover the next
    return size;
  }
  size_t left = 0;
  for (size_t k = 0; k < size; ++k) {
    const Row other = kept[left] = kept[k];
    left += other.exceeds_anywhere(box);
  }
  kept[left] = box;
  return left + 1;
}

// For more than 32 boxes. Only a box with a higher sum of ranks can cover another, so in that order
// each is compared one way. The order is a rough one, and may let a few covered boxes stay.
template <class Row>
HV_NOINLINE size_t drop_covered(Row* boxes, size_t n, Buffer<Row>& scratch, size_t& pairs,
                                Team& team) {
  Row* sorted = scratch.reserve(n + 3 * n * sizeof(uint32_t) / sizeof(Row) + 2);
  uint32_t *key = reinterpret_cast<uint32_t*>(sorted + n), *start = key + n, low = ~0u, high = 0;
  for (size_t i = 0; i < n; ++i) {
    Vec<uint32_t> sums{};
    for (const auto& part : boxes[i].part)
      sums += (Vec<uint32_t>(part) & 0xffff) + (Vec<uint32_t>(part) >> 16);
    key[i] = fold_halves(sums, [](auto a, auto b) { return a + b; });
    low = std::min(low, key[i]), high = std::max(high, key[i]);
  }
  size_t shift = 0;
  while ((high - low) >> shift >= 2 * n) ++shift;
  const size_t buckets = ((high - low) >> shift) + 1;
  std::fill_n(start, buckets + 1, 0);
  repeat<0>(n, [&](size_t i) { ++start[(key[i] = (high - key[i]) >> shift) + 1]; });
  std::partial_sum(start, start + buckets, start);
  repeat<0>(n, [&](size_t i) { sorted[start[key[i]]++] = boxes[i]; });

  size_t kept = 0, compared = 8 * n;
  for (size_t i = 0; i < n; ++i) {
    if (i % 256 == 255) team.tick();
    const Row box = sorted[i];
    size_t k = 0;
#pragma GCC unroll 4
    for (; k < kept; ++k) {
      if (!box.exceeds_anywhere(boxes[k])) break;
    }
    compared += k / 2;
    if (k == kept) {
      boxes[kept++] = box;
    } else {
      std::swap(boxes[k], boxes[k / 2]);  // a box that covered one is likely to cover the next
    }
  }
  return pairs += compared, kept;
}

// Returns how many of at most 32 boxes are left. Adds the pairs compared to `pairs`.
template <class Row>
HV_NOINLINE size_t drop_covered(Row* boxes, size_t n, size_t& pairs) {
  size_t kept = 0;
  uint32_t alive = 0;
  for (size_t i = 0; i < n; ++i) {
    const Row box = boxes[i];
    uint32_t beyond = 0, within = 0;  // the earlier boxes that it does, and that do, stick out of
    for (size_t k = i; k-- > 0;) {
      beyond = 2 * beyond + box.exceeds_anywhere(boxes[k]);
      within = 2 * within + boxes[k].exceeds_anywhere(box);
    }
    alive = (alive & (within | ~beyond)) | uint32_t(!(alive & ~beyond)) << i;
  }
  for (size_t i = 0; i < n; ++i) boxes[kept] = boxes[i], kept += alive >> i & 1;
  pairs += n * n / 2;
  return kept;
}

}  // namespace hv::split
