// What is done with the walk's boxes. A visitor is a small copyable functor of a Box.
#pragma once

#include "walk/expand.hpp"

namespace hv {

// A box in ranks, with the table that turns ranks into coordinates. Axes is p - 1, or 0.
template <class Rank, size_t Axes>
struct Box {
  static constexpr size_t kAxes = Axes, kObjectives = Axes ? Axes + 1 : 0;
  size_t p, stride;
  const double* value;
  const Rank *lower_ranks, *corner, *killer;

  HV_INLINE size_t lower_rank(size_t j) const { return lower_ranks[j]; }
  HV_INLINE size_t upper_rank(size_t j) const { return j + 1 < p ? corner[j] : killer[j]; }
  HV_INLINE double lower(size_t j) const { return (value + j * stride)[lower_rank(j)]; }
  HV_INLINE double upper(size_t j) const { return (value + j * stride)[upper_rank(j)]; }
};

// A box of any layout, in ranks and coordinates, for visitors that are not worth specialising.
struct Corners {
  size_t owner;  // in an owned walk
  size_t p, lower_rank[kMaxObjectives], upper_rank[kMaxObjectives];
  double lower[kMaxObjectives], upper[kMaxObjectives];

  // The boxes' other sides along axis 0 tile the dominated region.
  void flip_to_dominated(double ref) { lower[0] = std::exchange(upper[0], ref); }
};

// Where a KilledBlock keeps its parts, for the loops that serve several layouts.
struct BlockLayout {
  size_t lanes, killer, highest;  // in ranks

  template <class Row>
  static constexpr BlockLayout of() {
    constexpr size_t kRank = sizeof(typename Row::Rank);
    return {Row::kLanes, offsetof(KilledBlock<Row>, killer) / kRank,
            offsetof(KilledBlock<Row>, highest) / kRank};
  }
};

// Hands the boxes of the block just expanded to the visitor, whose type it knows.
using Deliver = void (*)(const Tables&, BlockLayout, const char* block, size_t count,
                         void* visitor);

template <class Rank, size_t Axes, class Visitor>
HV_INLINE void deliver(const Tables& tables, BlockLayout layout, const char* block, size_t count,
                       void* result) {
  const size_t p = Axes ? Axes + 1 : tables.ranking.p;
  const size_t stride = sizeof(Rank) == 1 ? Ranking::kSmallStride : tables.ranking.stride;
  const double* value = tables.ranking.value(0);
  const Rank* ranks = reinterpret_cast<const Rank*>(block);
  Visitor visitor = *static_cast<Visitor*>(result);  // a copy can live in registers
  const auto hand_over = [&](size_t i) HV_INLINE_LAMBDA {
    const Rank* corner = ranks + i * layout.lanes;
    visitor(Box<Rank, Axes>{p, stride, value, ranks + layout.highest + (2 * i + 1) * layout.lanes,
                            corner, corner + layout.killer});
  };
  size_t i = 0;
  if constexpr (Axes && Visitor::kTwoAtOnce) {
    for (; i + 1 < count; i += 2) hand_over(i), hand_over(i + 1);
  }
#pragma GCC unroll 1
  for (; i < count; ++i) hand_over(i);
  if constexpr (std::is_copy_assignable_v<Visitor>) *static_cast<Visitor*>(result) = visitor;
}

template <class Rank, class Visitor>
void deliver_any(const Tables& tables, BlockLayout layout, const char* block, size_t count,
                 void* visitor) {
  deliver<Rank, 0, Visitor>(tables, layout, block, count, visitor);
}

template <class Row, size_t Axes, class Visitor>
void deliver_unrolled(const Tables& tables, BlockLayout, const char* block, size_t count,
                      void* visitor) {
  deliver<typename Row::Rank, Axes, Visitor>(tables, BlockLayout::of<Row>(), block, count, visitor);
}

// Sums measure(box): plainly within a round, with compensation across rounds.
template <class Measure>
struct Summing {
  static constexpr bool kUnrolled = Measure::kUnrolled, kTwoAtOnce = true;
  Measure measure;
  double this_round = 0;
  Sum rounds{};

  template <class AnyBox>
  HV_INLINE void operator()(const AnyBox& box) {
    this_round += measure(box);
  }
  void end_round() { rounds.add(std::exchange(this_round, 0)); }
  double total() const { return rounds.value(); }
};

// Hands each box to a function whose state lives elsewhere.
template <class Visit, bool Unrolled>
struct Visiting {
  static constexpr bool kUnrolled = Unrolled, kTwoAtOnce = false;
  Visit visit;

  template <class AnyBox>
  HV_INLINE void operator()(const AnyBox& box) {
    visit(box);
  }
  void end_round() {}
};

// Calls a function of Corners. All such functions share its few compiled loops.
template <class Result>
struct ByCorners {
  static constexpr bool kUnrolled = false;
  const std::function<Result(Corners&)>* function;

  template <class AnyBox>
  HV_INLINE Result operator()(const AnyBox& box) const {
    Corners corners;
    corners.owner = box.corner[box.p - 1];
    repeat<0>(corners.p = box.p, [&](size_t j) HV_INLINE_LAMBDA {
      corners.lower_rank[j] = box.lower_rank(j), corners.upper_rank[j] = box.upper_rank(j);
      corners.lower[j] = box.lower(j), corners.upper[j] = box.upper(j);
    });
    return (*function)(corners);
  }
};

}  // namespace hv
