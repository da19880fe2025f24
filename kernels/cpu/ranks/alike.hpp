// Axes that order the points alike merge into one, whose side is the product of theirs. That keeps
// the hypervolume, and turns a front such as DTLZ5's curve into one of two objectives.
#pragma once

#include "ranks/sort.hpp"

namespace hv {

// The rises and falls among the first rows.
HV_INLINE uint32_t zigzag(const double* column) {
  uint32_t bits = 0;
  for (size_t i = 0; i + 1 < tuning::kAlikeMin; i += kDoubles)
    bits |= less_bits(load<Doubles>(column + i), load<Doubles>(column + i + 1)) << i;
  return bits;
}

HV_NOINLINE inline void merge_into(Front& front, size_t axis, uint32_t* zigzags, Team& team) {
  const size_t n = front.n;
  Buffer<uint32_t> order(n);
  Buffer<double> sorted(n);
  double* own = front.column(axis);
  argsort(own, n, front.range(axis), order.data(), sorted.data(), team);
  for (size_t j = front.p; --j > axis;) {
    if (zigzags[j] != zigzags[axis]) continue;
    const double *other = front.column(j), ref = front.ref()[axis], other_ref = front.ref()[j];
    bool is_alike = true;
    for (size_t r = 1; r < n && is_alike; ++r) {
      const double before = other[order[r - 1]], after = other[order[r]];
      is_alike = before == after || (before < after && sorted[r - 1] < sorted[r]);
    }
    if (!is_alike) continue;
    for (size_t i = 0; i < n; ++i) own[i] = (own[i] - ref) * (other_ref - other[i]);
    front.ref()[axis] = 0, front.low()[axis] = own[order[0]],
    front.high()[axis] = own[order[n - 1]];
    front.remove_axis(j);
    zigzags[j] = zigzags[front.p];
  }
  if (front.high()[axis] == front.ref()[axis]) front.drop_outside();  // a side has underflowed
}

// For a front that is not extreme.
inline void merge_alike_axes(Front& front, Team& team) {
  if (front.n < tuning::kAlikeMin) return;
  uint32_t zigzags[kMaxObjectives];
  repeat<0>(front.p, [&](size_t j) { zigzags[j] = zigzag(front.column(j)); });
  for (size_t j = 0; j + 1 < front.p; ++j) {
    if (std::count(zigzags + j + 1, zigzags + front.p, zigzags[j]))
      merge_into(front, j, zigzags, team);
  }
}

}  // namespace hv
