// The dominated points of a large front, by divide and conquer in O(n log^p n) (Kung, Luccio and
// Preparata; Bentley).
//
// Before two sets are cut, each loses the points that the other's bounding box rules out. On a
// front, where few points dominate, that leaves only those near the last cut.
#pragma once

#include "ranks/ranking.hpp"
#include "ranks/ranks.hpp"

namespace hv {

template <size_t Lanes>
class Bisection {
 public:
  // Calls visit(sweep position) for each non-dominated point. `ranking` has all axes.
  template <class Visit>
  void for_each_nondominated(const Ranking& ranking, Team& team, Visit visit) {
    for (const Row& row : within(load_rows(ranking, team))) visit(position(row));
  }

  // Writes the Pareto ranks by sweep position (Jensen). They come in as zeros.
  void fill_layers(const Ranking& ranking, Team& team, uint32_t* layer) {
    layer_ = layer;
    const auto is_first = [&](const Row& row) { return !ranking.repeats(position(row)); };
    settle(gather(load_rows(ranking, team), is_first));
    for (size_t i = 1; i < ranking.n; ++i) layer[i] = ranking.repeats(i) ? layer[i - 1] : layer[i];
  }

 private:
  // No two points share a rank, and the spare lanes are zero. A dominated point's first rank
  // becomes zero, after which nothing is under it.
  using Row = Ranks<uint32_t, Lanes>;

  struct Span {
    Row* first;
    size_t size;
    Row* begin() const { return first; }
    Row* end() const { return first + size; }
    Span after(Span head) const { return {head.end(), size - head.size}; }
  };
  struct Extent {
    Row low, high;
  };

  Span load_rows(const Ranking& ranking, Team& team) {
    p_ = ranking.p, team_ = &team;
    Row* rows = rows_.zeroed(ranking.n);
    for (size_t j = 0; j < p_; ++j, team.tick()) {
      const uint32_t* order = ranking.order(j);
      for (uint32_t r = 0; r < ranking.n; ++r) rows[j + 1 < p_ ? order[r] : r].lanes()[j] = r + 1;
    }
    return {rows, ranking.n};
  }

  size_t position(const Row& row) const { return row.lanes()[p_ - 1] - 1; }
  uint32_t& layer(const Row& row) const { return layer_[position(row)]; }

  HV_INLINE static bool is_under(const Row& a, const Row& b) { return !a.exceeds_anywhere(b); }
  static bool is_alive(const Row& row) { return row.lanes()[0]; }

  // Moves the rows that pass to the start, without a branch.
  template <class Test>
  HV_INLINE static Span gather(Span rows, Test test) {
    Row* next = rows.first;
    for (Row& row : rows) {
      const bool passes = test(row);
      std::swap(row, *next);
      next += passes;
    }
    return {rows.first, size_t(next - rows.first)};
  }

  HV_INLINE static Extent extent_of(Span rows) {
    Extent extent{Row::all(INT32_MAX), {}};
    for (const Row& row : rows) extent.low.lower_to(row), extent.high.raise_to(row);
    return extent;
  }

  struct Cut {
    size_t axis;
    uint32_t rank;
    HV_INLINE bool operator()(const Row& row) const { return row.lanes()[axis] <= rank; }
  };

  // Through the middle of the widest range.
  Cut cut_between(const Row& low, const Row& high) const {
    int64_t best = INT64_MIN;
    repeat<0>(p_, [&](size_t j) {
      best = std::max(best, (int64_t(high.lanes()[j]) - low.lanes()[j]) * 32 + int64_t(j));
    });
    const size_t axis = size_t(best & 31);
    return {axis, (low.lanes()[axis] + high.lanes()[axis]) / 2};
  }

  // Returns the survivors, at the start of the span.
  Span within(Span rows) {
    if (rows.size <= tuning::kBisectionLeaf) {
      bool is_dominated[tuning::kBisectionLeaf];
      for (size_t i = 0; i < rows.size; ++i) {
        size_t under = 0;
        for (const Row& other : rows) under += is_under(other, rows.first[i]);
        is_dominated[i] = under > 1;
      }
      return gather(rows, [&](const Row& row) { return !is_dominated[&row - rows.first]; });
    }
    const Extent extent = extent_of(rows);
    const Span head = gather(rows, cut_between(extent.low, extent.high));
    Span halves[2] = {head, rows.after(head)};
    if (rows.size >= tuning::kParallelRankMin) {
      team_->for_each(2, [&](size_t half, size_t) { halves[half] = within(halves[half]); });
    } else {
      for (Span& half : halves) half = within(half);
    }
    across(halves[0], halves[1]);
    Row* end = halves[0].end();
    for (const Row& row : halves[1]) *end = row, end += is_alive(row);
    return {rows.first, size_t(end - rows.first)};
  }

  // Every other point under these has raised them already.
  void settle(Span rows) {
    if (rows.size < 2) return;
    const Extent extent = extent_of(rows);
    const Span head = gather(rows, cut_between(extent.low, extent.high));
    settle(head), across(head, rows.after(head)), settle(rows.after(head));
  }

  // `lower` has few points, or `upper` has.
  void compare_all(Span lower, Span upper) {
    if (!layer_) {
      for (Row& row : upper) {
        bool is_free = true;
        for (const Row& other : lower) is_free &= !is_under(other, row);
        row.lanes()[0] &= -uint32_t(is_free);
      }
      return;
    }
    for (const Row& row : upper) {
      uint32_t own = layer(row);
      for (const Row& other : lower)
        own = std::max(own, (layer(other) + 1) & -uint32_t(is_under(other, row)));
      layer(row) = own;
    }
  }

  // Marks the points of `upper` that one of `lower` dominates, or raises their layers.
  void across(Span lower, Span upper) {
    if (lower.size + upper.size > 1024) team_->tick();
    const Row least = extent_of(lower).low;
    uint32_t top = 0;
    if (layer_) {
      for (const Row& row : lower) top = std::max(top, layer(row) + 1);
      upper = gather(upper, [&](const Row& row) { return layer(row) < top; });
    }
    upper = gather(upper, [&](const Row& row) { return is_under(least, row); });
    const Extent above = extent_of(upper);
    lower = gather(lower, [&](const Row& row) { return is_under(row, above.high); });
    if (std::min(lower.size, upper.size) <= tuning::kBisectionLeaf)
      return compare_all(lower, upper);
    // An axis on which the sets do not overlap is settled, and is never cut again.
    Extent overlap = extent_of(lower);
    if (is_under(overlap.high, above.low)) {
      for (Row& row : upper) layer_ ? layer(row) = top : row.lanes()[0] = 0;
      return;
    }
    overlap.low.raise_to(above.low), overlap.high.lower_to(above.high);
    const Cut cut = cut_between(overlap.low, overlap.high);
    const Span lower_head = gather(lower, cut), upper_head = gather(upper, cut);
    across(lower.after(lower_head), upper.after(upper_head));
    across(lower_head, upper_head);
    across(lower_head, upper.after(upper_head));
  }

  size_t p_ = 0;
  Team* team_ = nullptr;
  uint32_t* layer_ = nullptr;
  Buffer<Row> rows_;
};

// Calls use(bisection) with one that has enough lanes.
template <class Use>
void with_bisection(size_t p, Use use) {
  p <= 8 ? use(Bisection<8>()) : p <= 16 ? use(Bisection<16>()) : use(Bisection<kMaxObjectives>());
}

}  // namespace hv
