// Two ways to cut a cell into disjoint cells that hold fewer boxes: around a pivot, or into slabs.
//
// The parts, and what the cut itself finds covered, tile the cell, so their volumes add up to its.
#pragma once

#include <vector>

#include "split/covering.hpp"
#include "split/sinks.hpp"

namespace hv::split {

// Its boxes lie above the floor on every axis, and are clipped to the ceiling.
template <class Row>
struct Cell {
  Row floor, ceiling;
  Row* boxes;
  size_t n;
  Odds odds{};
  bool is_filtered = false;  // no box covers another
};

template <class Row>
class Cuts {
 public:
  std::vector<Cell<Row>> parts;

  // Cuts what lies outside a large box into a part per axis (Jaszkiewicz's QHV-II), and returns
  // that box. Axes on which many boxes stick out come last, when the earlier cuts have clipped most
  // of these boxes into each other. Leaves out the parts that the sink keeps closed.
  Row around_pivot(const Cell<Row>& cell, size_t p, bool is_covered, Sink& sink) {
    const bool is_thorough = cell.n <= tuning::kCountedPivotMax &&
                             cell.odds.urge > tuning::kPivotUrge * double(cell.n) &&
                             !is_coarse(cell, p);
    const Row pivot = is_thorough ? least_exceeded(cell) : largest(cell);
    const Row exceeding = count_exceeding(cell, pivot);
    uint32_t axes[Row::kLanes];
    const size_t room = 1 + order_axes(exceeding, p, axes);

    const Verdict* verdict = nullptr;
    if (sink.grain) {
      Row top = is_covered ? pivot : cell.ceiling;
      for (size_t i = 0; is_covered && i < cell.n; ++i) top.raise_to(cell.boxes[i]);
      const size_t idle_turns = p - size_t(__builtin_popcount(exceeding.exceeds(Row{})));
      verdict = sink.judge({cell.floor.lanes(), top.lanes(), pivot.lanes(), cell.boxes->lanes(),
                            cell.n, axes, idle_turns, is_covered});
    }

    Row *next = boxes_.reserve(room), ceiling = cell.ceiling;
    parts.clear();
    repeat<0>(p, [&](size_t turn) {
      const size_t j = axes[turn];
      const Rank cut = pivot.lanes()[j];
      if (ceiling.lanes()[j] == cut) return;
      const Row lane = Row::only_lane(j);
      const auto add_part = [&](Odds odds, auto keeps) HV_INLINE_LAMBDA {
        Row* const first = next;
        const Row* const boxes = cell.boxes;
        for (size_t i = 0, n = exceeding.lanes()[j] ? cell.n : 0; i < n; ++i) {
          Row box = boxes[i];
          box.lower_to(ceiling);
          *next = box, next += size_t(boxes[i].lanes()[j] > cut) & size_t(keeps(i));
        }
        parts.push_back(
            {cell.floor.blend(lane, pivot), ceiling, first, size_t(next - first), odds});
      };
      if (!verdict) {
        add_part({}, [](size_t) { return true; });
      } else if (verdict->opened >> turn & 1) {
        add_part(verdict->odds[turn],
                 [volumes = verdict->glance->volumes(turn), least = verdict->least](size_t i) {
                   return volumes[i] > least;
                 });
      }
      ceiling = ceiling.blend(lane, pivot);
    });
    return pivot;
  }

  // Cuts across one axis, if only a few of the boxes that reach any height matter there. Fronts
  // near a curve are like that, and a pivot would copy half of them into every part.
  bool into_slabs(const Cell<Row>& cell, size_t p, size_t small, size_t& pairs, Team& team) {
    const size_t axis = most_contrary_axis(cell, p), n = cell.n, most = n / 2;
    const Row lane = Row::only_lane(axis);
    uint32_t* order = tallest_first(cell, axis);
    const auto height = [&](size_t k) { return cell.boxes[order[k]].lanes()[axis]; };

    // A slab starts with the boxes that matter at its top, and takes at least as many new ones.
    Row *next = boxes_.reserve(3 * n), *const taller = taller_.reserve(n), ceiling = cell.ceiling;
    parts.clear();
    for (size_t first = 0, size = 0, end; first < n; first = end) {
      end = std::min(n, first + std::max({size, small - std::min(small, size), size_t(1)}));
      while (end < n && height(end) == height(end - 1)) ++end;
      if (size + end - first > std::max(n - n / 4, small)) return false;
      Cell<Row> slab{cell.floor, ceiling, next, size + end - first};
      if (end < n) slab.floor = cell.floor.blend(lane, cell.boxes[order[end]]);
      for (size_t k = 0; k < size; ++k) *next++ = taller[k].blend(lane, ceiling);
      for (size_t k = first; k < end; ++k) {
        const Row box = *next++ = cell.boxes[order[k]];
        if (end < n) pairs += size = insert(taller, size, box.blend(lane, Row{}));
        if (size > most) return false;
        if (k % 256 == 255) team.tick();
      }
      parts.push_back(slab);
      ceiling = ceiling.blend(lane, slab.floor);
    }
    return true;
  }

 private:
  // With so few levels, the parts' boxes fall into each other whatever the pivot.
  static bool is_coarse(const Cell<Row>& cell, size_t p) {
    size_t levels = 0;
    repeat<0>(p, [&](size_t j) { levels += cell.ceiling.lanes()[j] - cell.floor.lanes()[j]; });
    return levels < cell.n + 2 * p;
  }

  // On each axis, how many boxes stick out of this one.
  HV_INLINE static Row count_exceeding(const Cell<Row>& cell, const Row box) {
    Row counts{};
#pragma GCC unroll 4
    for (size_t i = 0; i < cell.n; ++i) {
      for (size_t k = 0; k < Row::kParts; ++k)
        counts.part[k] -= cell.boxes[i].part[k] > box.part[k];
    }
    return counts;
  }

  // A part's work grows about as the fifth power of its boxes: of 1 to 8, that was the quickest.
  HV_NOINLINE static Row least_exceeded(const Cell<Row>& cell) {
    uint64_t best = UINT64_MAX;
    for (size_t i = 0; i < cell.n; ++i) {
      Floats work{};
      for (const auto& part : count_exceeding(cell, cell.boxes[i]).part) {
        const auto power = [](Vec<int32_t> count) {
          const Floats x = __builtin_convertvector(count, Floats), square = x * x;
          return square * square * x;
        };
        work += power(Vec<int32_t>(part) & 0xffff) + power(Vec<int32_t>(part) >> 16);
      }
      const float sum = fold_halves(work, [](auto a, auto b) { return a + b; });
      best = std::min(best, uint64_t(load<uint32_t>(&sum)) << 32 | i);
    }
    return cell.boxes[uint32_t(best)];
  }

  // Lists the axes by rising count, and returns the counts' sum.
  static size_t order_axes(const Row& counts, size_t p, uint32_t* axes) {
    Row places{};
    size_t sum = 0;
    repeat<0>(p, [&](size_t j) {
      const Row own = Row::all(counts.lanes()[j]), is_later = Row::from_lane(j + 1);
      for (size_t k = 0; k < Row::kParts; ++k)
        places.part[k] -= counts.part[k] > own.part[k] + is_later.part[k];
      sum += counts.lanes()[j];
    });
    repeat<0>(p, [&](size_t j) { axes[places.lanes()[j]] = uint32_t(j); });
    return sum;
  }

  // By the product of its sides in ranks. The bits of a float are nearly its logarithm.
  static Row largest(const Cell<Row>& cell) {
    const auto logs_of = [&](size_t i) HV_INLINE_LAMBDA {
      Vec<int32_t> logs{};
      for (size_t k = 0; k < Row::kParts; ++k) {
        const auto pairs = Vec<int32_t>(cell.boxes[i].part[k] - cell.floor.part[k]);
        const auto factor = [](Vec<int32_t> side) { return __builtin_convertvector(side, Floats); };
        logs += Vec<int32_t>((factor(pairs & 0xffff) + .25f) * (factor(pairs >> 16) + .25f)) >> 8;
      }
      return logs;
    };
    Vec<int32_t> best{}, where{}, index{};
    repeat<kFloats>(0, [&](size_t k) { index[k] = int32_t(k); });
    for (size_t first = 0; first < cell.n; first += kFloats, index += int32_t(kFloats)) {
      const auto sums = sum_each(
          [&](size_t k) HV_INLINE_LAMBDA { return logs_of(std::min(first + k, cell.n - 1)); });
      where = sums > best ? index : where, best = greater(best, sums);
    }
    uint64_t key = 0;
    repeat<kFloats>(
        0, [&](size_t k) { key = std::max(key, uint64_t(best[k]) << 32 | uint32_t(where[k])); });
    return cell.boxes[std::min<size_t>(uint32_t(key), cell.n - 1)];
  }

  // The axis whose ranks rise most as the others fall.
  static size_t most_contrary_axis(const Cell<Row>& cell, size_t p) {
    float sum[Row::kLanes] = {}, moment[Row::kLanes] = {}, total = 0, count = 0;
    for (size_t i = 0; i < cell.n; i += cell.n / 32 + 1, ++count) {
      const Rank* ranks = cell.boxes[i].lanes();
      const float size = float(std::accumulate(ranks, ranks + Row::kLanes, 0));
      for (size_t j = 0; j < Row::kLanes; ++j) sum[j] += ranks[j], moment[j] += size * ranks[j];
      total += size;
    }
    for (size_t j = 0; j < Row::kLanes; ++j) moment[j] -= sum[j] * total / count;
    return size_t(std::min_element(moment, moment + p) - moment);
  }

  uint32_t* tallest_first(const Cell<Row>& cell, size_t axis) {
    const size_t top = cell.ceiling.lanes()[axis], heights = top - cell.floor.lanes()[axis];
    uint32_t *order = order_.zeroed(cell.n + heights + 1), *start = order + cell.n;
    for (size_t i = 0; i < cell.n; ++i) ++start[top - cell.boxes[i].lanes()[axis] + 1];
    std::partial_sum(start, start + heights, start);
    for (uint32_t i = 0; i < cell.n; ++i) order[start[top - cell.boxes[i].lanes()[axis]]++] = i;
    return order;
  }

  Buffer<Row> boxes_, taller_;
  Buffer<uint32_t> order_;
};

}  // namespace hv::split
