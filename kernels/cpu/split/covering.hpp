// Sets of boxes, without those that lie within another.
#pragma once

#include "ranks/ranks.hpp"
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

// Returns how many are left. Adds the pairs compared to `pairs`.
template <class Row>
HV_NOINLINE size_t drop_covered(Row* boxes, size_t n, size_t& pairs, Team& team) {
  size_t kept = 0;
  if (n > 32) {
    for (size_t i = 0; i < n; ++i) {
      if (i % 256 == 255) team.tick();
      pairs += kept = insert(boxes, kept, boxes[i]);
    }
    return kept;
  }
  // Few enough to compare all pairs, without a branch.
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
