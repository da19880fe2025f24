// One round of the walk, on a block of bounds that stays in the first-level cache.
#pragma once

#include "ranks/tables.hpp"
#include "walk/children.hpp"

namespace hv {

// Restricts a walk to the points in `allowed`.
//
// In an owned walk a bound's last lane numbers its owner, from 1, and only bounds above the owner's
// row in `floors` are visited. Points at or under its level are passed over, or with
// `nearest_first` they kill before the others, the last of them first: they add no volume, so their
// order is free, and the last reach furthest on the other axes.
struct Scope {
  const uint64_t* allowed;
  const char* floors = nullptr;
  bool nearest_first = false;
  size_t owners = 0;  // how many the walk starts with, if it starts at the root
};

// The rest of step A with exact wide masks. `position` has each bound's first probe.
template <class Row, size_t Axes>
HV_INLINE void probe_for_killers(const Masks::Search& search, const Row* points, size_t n,
                                 size_t count, size_t axes, uint32_t* position,
                                 KilledBlock<Row>& block) {
  // Bounds that find nothing in one chunk queue for the next, instead of branching.
  uint32_t queue[tuning::kWalkBlock];
  size_t queued = 0;
  const auto settle = [&](size_t i) HV_INLINE_LAMBDA {
    const size_t found = position[i] & ~Masks::kMissed;
    block.killer[i] = points[std::min(found, n)];
    queue[queued] = uint32_t(i);
    queued += position[i] - Masks::kMissed < n;
  };
  for (size_t i = 0; i < count; ++i) settle(i);
  while (const size_t waiting = std::exchange(queued, 0)) {
    for (size_t k = 0; k < waiting; ++k) {
      const size_t i = queue[k];
      position[i] = uint32_t(
          search.probe<Axes, false>(block.corner[i].lanes(), axes, position[i] - Masks::kMissed));
    }
    for (size_t k = 0; k < waiting; ++k) settle(queue[k]);
  }
}

// Step A a bound at a time, for coarse masks and for searches that go both ways.
template <class Row, size_t Axes>
HV_NOINLINE void scan_for_killers(const Tables& tables, const Scope& scope, size_t count,
                                  KilledBlock<Row>& block) {
  const size_t axes = Axes ? Axes : tables.ranking.p - 1, n = tables.ranking.n;
  // Long ranks come with a large front, where this search is nearly all of the work.
  if constexpr (std::is_same_v<Row, Ranks<uint32_t, 8>> && Axes == 0) {
    if (axes == 3) return scan_for_killers<Row, 3>(tables, scope, count, block);
  }
  const Row *points = tables.points<Row>(), *floors = reinterpret_cast<const Row*>(scope.floors);
  const Masks::Search search = tables.masks.search(scope.allowed);
  const auto* defining = tables.defining<Row>();
  const size_t stride = tables.ranking.stride;
  for (size_t i = 0; i < count; ++i) {
    const auto* corner = block.corner[i].lanes();
    const size_t born = block.others[i].lanes()[axes];
    const auto dominates = dominance_of<Axes>(points, corner, axes);
    size_t until = 0, killer = 0;
    if (scope.nearest_first && born == floors[corner[axes] - 1].lanes()[axes]) {
      // Killers so far came from the top down, and the last of them defines this bound.
      until = born;
      repeat<Axes>(axes, [&](size_t j) HV_INLINE_LAMBDA {
        until = std::min(until, size_t(defining[j * stride + corner[j]].lanes()[axes]) - 1);
      });
      killer = search.scan_back<Axes>(corner, axes, until, dominates);
    }
    if (killer == until) killer = search.scan<Axes>(corner, axes, born, n, dominates);
    block.killer[i] = points[killer];
  }
}

// A front has very many bounds only if each point kills most of those that the last one made. Then
// a look at the next point saves the search. Returns false if a sample says otherwise.
template <class Row>
HV_NOINLINE bool try_next_points(const Tables& tables, size_t count, KilledBlock<Row>& block) {
  const size_t axes = tables.ranking.p - 1, n = tables.ranking.n;
  const Row* points = tables.points<Row>();
  const Masks::Search search = tables.masks.search(tables.masks.everyone());
  const uint32_t leading = (uint32_t(1) << axes) - 1;
  const auto is_next = [&](size_t i) HV_INLINE_LAMBDA {
    block.killer[i] = points[block.others[i].lanes()[axes]];
    return (block.corner[i].exceeds(block.killer[i]) & leading) == leading;
  };
  size_t hits = 0;
  repeat<0>(8, [&](size_t k) { hits += is_next(k * count / 8); });
  if (hits < 7) return false;
  for (size_t i = 0; i < count; ++i) {
    if (is_next(i)) continue;
    const size_t born = block.others[i].lanes()[axes];
    const auto* corner = block.corner[i].lanes();
    block.killer[i] =
        points[search.scan<0>(corner, axes, born, n, dominance_of<0>(points, corner, axes))];
  }
  return true;
}

// Step A with wide masks, for plain and owned walks alike. The last lane of `others` is the level
// at which a bound was born.
template <class Row, size_t Axes>
HV_NOINLINE void find_killers(const Tables& tables, const Scope& scope, size_t count,
                              KilledBlock<Row>& block) {
  const size_t axes = Axes ? Axes : tables.ranking.p - 1, n = tables.ranking.n;
  const Row *points = tables.points<Row>(), *floors = reinterpret_cast<const Row*>(scope.floors);
  const Masks::Search search = tables.masks.search(scope.allowed);
  const bool is_plain = !floors && scope.allowed == tables.masks.everyone();
  if (is_plain && count >= tuning::kWalkBlock / 8 && try_next_points<Row>(tables, count, block))
    return;
  if (std::is_same_v<Row, Ranks<uint32_t, 8>> || search.shift ||
      (scope.nearest_first && n >= kChunkPoints)) {
    // Fronts that large are beyond reach in many objectives.
    return scan_for_killers<Row, (Axes <= 6 ? Axes : 0)>(tables, scope, count, block);
  }
  if (scope.nearest_first) {
    for (size_t i = 0; i < count; ++i) {
      const auto* corner = block.corner[i].lanes();
      const size_t level = floors[corner[axes] - 1].lanes()[axes];
      block.killer[i] = points[std::min(search.probe_nearest<Axes>(corner, axes, level), n)];
    }
    return;
  }
  uint32_t position[tuning::kWalkBlock];
  for (size_t i = 0; i < count; ++i) {
    position[i] = uint32_t(
        search.probe<Axes, true>(block.corner[i].lanes(), axes, block.others[i].lanes()[axes]));
  }
  probe_for_killers<Row, Axes>(search, points, n, count, axes, position, block);
}

// Replaces a block of bounds by their children, which may overwrite it, and returns their number.
// Axes is p - 1, or 0 to read it at run time. Each pass is a short loop without a data-dependent
// branch, so the processor overlaps many bounds. MayBeOwned is false only to specialise.
template <class Row, size_t Axes, bool MayBeOwned>
size_t expand(const Tables& tables, const Scope& scope, const char* in, size_t count, char* out,
              char* scratch) {
  using Pair = typename Row::Pair;
  const size_t axes = Axes ? Axes : tables.ranking.p - 1;
  const size_t stride = Row::kNarrow ? Ranking::kSmallStride : tables.ranking.stride;
  const Row *bounds = reinterpret_cast<const Row*>(in), *points = tables.points<Row>();
  const Row* floors = MayBeOwned ? reinterpret_cast<const Row*>(scope.floors) : nullptr;
  const Pair* defining = tables.defining<Row>();
  const Masks::Search search = tables.masks.search(scope.allowed);
  const bool nearest_first = scope.nearest_first;

  auto& block = *reinterpret_cast<KilledBlock<Row>*>(scratch);
  for (size_t i = 0; i < count; ++i) {
    size_t corner[Axes ? Axes : Row::kLanes];
    Pair high{};
    repeat<Axes>(axes, [&](size_t j) HV_INLINE_LAMBDA {
      corner[j] = bounds[i].lanes()[j];
      high.raise_to(*shifted(defining + j * stride, corner[j]));
    });
    block.corner[i] = bounds[i], block.highest[i] = high;
    auto halves = load<DefiningPoint<Row>>(&high);
    const Row* floor = floors ? floors + bounds[i].lanes()[axes] - 1 : nullptr;
    if (floors) {
      halves.others.raise_to(*floor), halves.later.raise_to(*floor);
      store(block.highest[i].lanes() + Row::kLanes, halves.later);
    }
    block.others[i] = halves.others;
    if constexpr (Row::kNarrow) {
      const Masks::Narrow found = search.narrow<Axes>(corner, axes);
      block.killer[i] =
          points[floors ? Masks::first_from(found, floor->lanes()[axes], nearest_first)
                        : lowest_bit(found[0], found[1])];
    }
  }
  if constexpr (!Row::kNarrow) find_killers<Row, Axes>(tables, scope, count, block);
  return write_children(block, count, axes, reinterpret_cast<Row*>(out));
}

}  // namespace hv
