// One round of the walk, on a block of bounds that stays in the first-level cache.
#pragma once

#include "ranks/tables.hpp"
#include "walk/children.hpp"

namespace hv {

// Restricts a walk to the points in `allowed`, and to the bounds above `floor` (ranks) if given.
struct Scope {
  const uint64_t* allowed;
  const size_t* floor = nullptr;
};

// The rest of step A with wide masks. With exact rows, `position` has each bound's first probe.
template <class Row, size_t Axes>
HV_INLINE void find_killers(const Masks::Search& search, const Row* points, size_t n,
                            const Row* bounds, size_t count, size_t axes, uint32_t* position,
                            KilledBlock<Row>& block) {
  if (search.shift) {
    for (size_t i = 0; i < count; ++i) {
      const size_t born = bounds[i].lanes()[axes];
      block.killer[i] =
          points[first_dominator<Axes>(search, points, bounds[i].lanes(), axes, born, n)];
    }
    return;
  }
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
          search.template probe<Axes>(bounds[i].lanes(), axes, position[i] - Masks::kMissed));
    }
    for (size_t k = 0; k < waiting; ++k) settle(queue[k]);
  }
}

// Replaces a block of bounds by their children, which may overwrite it, and returns their number.
// Axes is p - 1, or 0 to read it at run time. Each pass is a short loop without a data-dependent
// branch, so the processor overlaps many bounds.
template <class Row, size_t Axes>
size_t expand(const Tables& tables, Scope scope, const char* in, size_t count, char* out,
              char* scratch) {
  using Pair = typename Row::Pair;
  const size_t axes = Axes ? Axes : tables.ranking.p - 1, n = tables.ranking.n;
  const size_t stride = Row::kNarrow ? Ranking::kSmallStride : tables.ranking.stride;
  const Row *bounds = reinterpret_cast<const Row*>(in), *points = tables.points<Row>();
  const Pair* defining = tables.defining<Row>();
  const Masks::Search search = tables.masks.search(scope.allowed);
  Pair floor{};
  for (size_t j = 0; scope.floor && j < axes; ++j) {
    floor = floor.blend(Pair::only_lane(j), Pair::all(scope.floor[j]));
  }

  auto& block = *reinterpret_cast<KilledBlock<Row>*>(scratch);
  [[maybe_unused]] uint32_t position[tuning::kWalkBlock];
  for (size_t i = 0; i < count; ++i) {
    size_t corner[Axes ? Axes : Row::kLanes];
    Pair high = floor;
    repeat<Axes>(axes, [&](size_t j) HV_INLINE_LAMBDA {
      corner[j] = bounds[i].lanes()[j];
      high.raise_to(*shifted(defining + j * stride, corner[j]));
    });
    block.corner[i] = bounds[i], block.highest[i] = high;
    block.others[i] = load<Row>(&high);
    if constexpr (Row::kNarrow) {
      block.killer[i] = points[search.template first_narrow<Axes>(corner, axes)];
    } else if (!search.shift) {
      position[i] = uint32_t(search.template probe<Axes>(corner, axes, bounds[i].lanes()[axes]));
    }
  }
  if constexpr (!Row::kNarrow)
    find_killers<Row, Axes>(search, points, n, bounds, count, axes, position, block);

  return write_children<Row, Axes>(block, count, axes, reinterpret_cast<Row*>(out));
}

}  // namespace hv
