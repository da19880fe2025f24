#include "ranks/nearness.hpp"

namespace hv {
namespace {

// An item is its rank on the axis last cut, above its number.
struct Halving {
  const uint32_t* rank;
  size_t p, leaf;
  Team& team;

  size_t widest_axis(const uint64_t* items, size_t n) const {
    size_t axis = 0;
    for (size_t j = 0, widest = 0; j < p; ++j) {
      uint32_t low = UINT32_MAX, high = 0;
      for (size_t i = 0; i < n; i += n / 16 + 1) {
        const uint32_t own = rank[uint32_t(items[i]) * p + j];
        low = std::min(low, own), high = std::max(high, own);
      }
      if (high - low > widest) widest = high - low, axis = j;
    }
    return axis;
  }

  // As std::nth_element, but without a branch on each comparison.
  static void select(uint64_t* first, uint64_t* middle, uint64_t* end) {
    for (int turn = 0; end - first > 2; ++turn) {
      if (turn > 64) return std::nth_element(first, middle, end);
      uint64_t *a = first, *b = first + (end - first) / 2, *last = end - 1;
      if (*a > *b) std::swap(a, b);
      std::swap(*last, *last < *a ? *a : *last > *b ? *b : *last);
      uint64_t* lower = first;
      for (uint64_t *at = first, pivot = *last; at < last; ++at) {
        const uint64_t item = *at;
        *at = *lower, *lower = item, lower += item < pivot;
      }
      std::swap(*lower, *last);
      if (lower == middle) return;
      lower < middle ? first = lower + 1 : end = lower;
    }
    if (end - first == 2 && first[0] > first[1]) std::swap(first[0], first[1]);
  }

  void cut(uint64_t* items, size_t n) const {
    if (n <= leaf) return;
    if (n > 4096) team.tick();
    size_t half = leaf;
    while (2 * half < n) half *= 2;
    const size_t axis = widest_axis(items, n);
    for (size_t i = 0; i < n; ++i)
      items[i] = uint64_t(rank[uint32_t(items[i]) * p + axis]) << 32 | uint32_t(items[i]);
    select(items, items + half, items + n);
    cut(items, half), cut(items + half, n - half);
  }
};

}  // namespace

std::vector<uint32_t> order_by_nearness(const uint32_t* rank, size_t n, size_t p, size_t leaf,
                                        Team& team) {
  std::vector<uint64_t> items(n);
  std::iota(items.begin(), items.end(), 0);
  Halving{rank, p, leaf, team}.cut(items.data(), n);
  return {items.begin(), items.end()};
}

}  // namespace hv
