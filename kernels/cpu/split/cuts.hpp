// Two ways to cut a cell into disjoint cells that hold fewer boxes.
#pragma once

#include <vector>

#include "split/covering.hpp"
#include "split/sides.hpp"

namespace hv::split {

// Its boxes lie above the floor on every axis, and are clipped to the ceiling.
template <class Row>
struct Cell {
  Row floor, ceiling;
  Row* boxes;
  size_t n;
};

template <class Row>
class Cuts {
 public:
  std::vector<Cell<Row>> parts;

  // Cuts what lies outside the largest box into a part per axis (Jaszkiewicz's QHV-II), and returns
  // that box. Axes on which many boxes stick out come last, when the earlier cuts have clipped most
  // of these boxes into each other.
  Row around_pivot(const Cell<Row>& cell, size_t p) {
    const Row pivot = largest(cell);
    Row exceeding{};
    for (size_t i = 0; i < cell.n; ++i) {
      for (size_t k = 0; k < Row::kParts; ++k)
        exceeding.part[k] -= cell.boxes[i].part[k] > pivot.part[k];
    }
    uint32_t key[Row::kLanes], axes[Row::kLanes];
    size_t room = 1;
    for (uint32_t j = 0; j < Row::kLanes; ++j) {
      key[j] = j < p ? exceeding.lanes()[j] * uint32_t(Row::kLanes) + j : INT32_MAX;
      room += exceeding.lanes()[j];
    }
    repeat<0>(p, [&](size_t j) {
      uint32_t place = 0;
      for (uint32_t other : key) place += int32_t(other) < int32_t(key[j]);
      axes[place] = uint32_t(j);
    });

    Row *next = boxes_.reserve(room), ceiling = cell.ceiling;
    parts.clear();
    repeat<0>(p, [&](size_t turn) {
      const size_t j = axes[turn];
      const Rank cut = pivot.lanes()[j];
      if (ceiling.lanes()[j] == cut) return;
      Row* const first = next;
      for (size_t i = 0, n = exceeding.lanes()[j] ? cell.n : 0; i < n; ++i) {
        Row box = cell.boxes[i];
        box.lower_to(ceiling);
        *next = box, next += cell.boxes[i].lanes()[j] > cut;
      }
      const Row lane = Row::only_lane(j);
      parts.push_back({cell.floor.blend(lane, pivot), ceiling, first, size_t(next - first)});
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
  // By the product of its sides in ranks. The bits of a float are nearly its logarithm.
  static Row largest(const Cell<Row>& cell) {
    uint64_t best = 0;
    for (size_t i = 0; i < cell.n; ++i) {
      Vec<int32_t> logs{};
      for (size_t k = 0; k < Row::kParts; ++k) {
        const auto pairs = Vec<int32_t>(cell.boxes[i].part[k] - cell.floor.part[k]);
        const auto factor = [](Vec<int32_t> side) { return __builtin_convertvector(side, Floats); };
        logs += Vec<int32_t>((factor(pairs & 0xffff) + .25f) * (factor(pairs >> 16) + .25f)) >> 8;
      }
      uint32_t sum = 0;
      for (size_t lane = 0; lane < kFloats; ++lane) sum += uint32_t(logs[lane]);
      best = std::max(best, uint64_t(sum) << 32 | i);
    }
    return cell.boxes[uint32_t(best)];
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
