// A round of the walk for many objectives, where a third of the bounds are never killed.
//
// A hypervolume is also the sum, over killed bounds alone, of what the killer covers of the bound's
// box, up to the reference. So each bound carries its dominators along, and a child without any is
// dropped at birth.
#pragma once

#include "walk/expand.hpp"

namespace hv {

template <class Row>
struct BoundWithDominators {
  Masks::Narrow dominators;
  Row corner;
};

// As expand(), but the boxes' lower corners are raised to the killer.
template <class Row, size_t Axes>
size_t expand_killed(const Tables& tables, const Scope& scope, const char* in, size_t count,
                     char* out, char* scratch) {
  using Pair = typename Row::Pair;
  const size_t axes = Axes ? Axes : tables.ranking.p - 1;
  const auto* bounds = reinterpret_cast<const BoundWithDominators<Row>*>(in);
  const Row* points = tables.points<Row>();
  const Pair* defining = tables.defining<Row>();
  const auto* rows =
      reinterpret_cast<const Masks::Narrow*>(tables.masks.search(scope.allowed).table);

  auto& block = *reinterpret_cast<KilledBlock<Row>*>(scratch);
  Masks::Narrow dominators[tuning::kWalkBlock];
  int16_t child_axes[tuning::kWalkBlock] = {};
  for (size_t i = 0; i < count; ++i) {
    const Row killer = block.killer[i] =
        points[lowest_bit(bounds[i].dominators[0], bounds[i].dominators[1])];
    Pair high{};
    repeat<Axes>(axes, [&](size_t j) HV_INLINE_LAMBDA {
      high.raise_to(*shifted(defining + j * Ranking::kSmallStride, bounds[i].corner.lanes()[j]));
    });
    auto entry = load<DefiningPoint<Row>>(&high);
    entry.later.raise_to(killer);
    child_axes[i] = int16_t(killer.exceeds(entry.others));
    store(block.highest[i].lanes() + Row::kLanes, entry.later);
    block.corner[i] = bounds[i].corner, dominators[i] = bounds[i].dominators;
  }

  auto* child = reinterpret_cast<BoundWithDominators<Row>*>(out);
#pragma GCC unroll 1
  for (size_t j = 0; j < axes; ++j, rows += Ranking::kSmallStride) {
    const Row lane = Row::only_lane(j);
    const int16_t bit = int16_t(1 << j);
    for (size_t first = 0; first < count; first += 64) {
      uint64_t parents = 0;
      for (size_t k = 0; k < 64; k += 8) {
        const auto eight = load<Vec<int16_t, 8>>(child_axes + first + k);
        parents |= uint64_t(lane_bits((eight & bit) > 0)) << k;
      }
      for (; parents; parents &= parents - 1) {
        const size_t i = first + lowest_bit(parents);
        const Masks::Narrow left = dominators[i] & rows[block.killer[i].lanes()[j]];
        *child = {left, block.corner[i].blend(lane, block.killer[i])};
        child += (left[0] | left[1]) != 0;
      }
    }
  }
  return size_t(child - reinterpret_cast<BoundWithDominators<Row>*>(out));
}

}  // namespace hv
