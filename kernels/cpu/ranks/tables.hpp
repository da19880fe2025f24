// Everything the walk reads about one front, in the narrowest layout that holds its ranks.
#pragma once

#include "ranks/masks.hpp"
#include "ranks/ranks.hpp"

namespace hv {

// What the point that defines a bound on axis j says about the bound's other axes. Over all of a
// bound's defining points, the lane-wise maximum of `others` decides which children exist, and that
// of `later` is the lower corner of its box.
template <class Row>
struct DefiningPoint {
  Row others;  // the point's ranks but for lane j
  Row later;   // the point's ranks after lane j
};

// Tells whether the point at a sweep position is under the corner on the leading axes.
template <size_t Axes, class Row, class Rank>
HV_INLINE auto dominance_of(const Row* points, const Rank* corner, size_t axes) {
  return [=](size_t position) HV_INLINE_LAMBDA {
    bool dominates = true;
    repeat<Axes>(axes, [&](size_t j) HV_INLINE_LAMBDA {
      dominates &= points[position].lanes()[j] < corner[j];
    });
    return dominates;
  };
}

class Tables {
 public:
  Ranking ranking;
  Masks masks;

  // Calls use(Row{}) with this front's layout.
  template <class Use>
  auto with_layout(Use use) const {
    const size_t p = ranking.p;
    const bool is_short = ranking.n <= tuning::kShortRankMax;
    if (is_narrow()) return p <= 8 ? use(Ranks<uint8_t, 8>{}) : use(Ranks<uint8_t, 16>{});
    if (p <= 4 && is_short) return use(Ranks<uint16_t, 4>{});
    if (p <= 8) return is_short ? use(Ranks<uint16_t, 8>{}) : use(Ranks<uint32_t, 8>{});
    if (p <= 16 && is_short) return use(Ranks<uint16_t, 16>{});
    return use(Ranks<uint32_t, kMaxObjectives>{});
  }

  // Ranks by sweep position. "No killer" lies at the reference's level and has no children.
  template <class Row>
  const Row* points() const {
    return reinterpret_cast<const Row*>(points_.data());
  }
  // At [j * stride + r], the DefiningPoint of rank r on axis j; all zeros for the reference.
  template <class Row>
  const typename Row::Pair* defining() const {
    return reinterpret_cast<const typename Row::Pair*>(defining_.data());
  }

  void build(const Front& front, Team& team) {
    ranking.build(front, front.p - 1, team);
    build_from_ranking(team);
  }

  HV_NOINLINE void build_from_ranking(Team& team) {
    masks.build(ranking, is_narrow(), team);
    with_layout([&](auto row) { build_rows<decltype(row)>(team); });
  }

  // Whether an allowed point has a lower rank than `corner` on all p axes.
  HV_NOINLINE bool is_dominated(const uint32_t* corner, const uint64_t* allowed) const {
    const size_t axes = ranking.p - 1, until = corner[axes] - 1;
    const Masks::Search search = masks.search(allowed);
    if (masks.narrow) {
      const Masks::Narrow found = search.narrow<0>(corner, axes);
      return lowest_bit(found[0], found[1]) < until;
    }
    const auto dominates = [&](size_t position) {
      return with_layout([&](auto row) {
        return dominance_of<0>(points<decltype(row)>(), corner, axes)(position);
      });
    };
    return search.scan_back<0>(corner, axes, until, dominates) < until;
  }

  // Of a bound, in this front's layout. With coarse masks, a few too many.
  HV_NOINLINE size_t count_dominators(const char* bound) const {
    const size_t axes = ranking.p - 1;
    uint32_t corner[kMaxObjectives];
    with_layout([&](auto row) {
      const auto* ranks = reinterpret_cast<const decltype(row)*>(bound)->lanes();
      repeat<0>(axes, [&](size_t j) { corner[j] = ranks[j]; });
    });
    const Masks::Search search = masks.search(masks.everyone());
    uint64_t words[kChunkWords] = {};
    size_t count = 0;
    for (size_t chunk = 0; chunk * kChunkPoints < ranking.n; ++chunk) {
      if (masks.narrow) {
        store(words, search.narrow<0>(corner, axes));
      } else {
        search.candidates<0, true>(corner, axes, chunk, words);
      }
      for (uint64_t word : words) count += size_t(__builtin_popcountll(word));
    }
    return count;
  }

 private:
  bool is_narrow() const { return ranking.p <= 16 && ranking.n <= tuning::kNarrowMaskMax; }

  template <class Row>
  void build_rows(Team& team) {
    using Rank = typename Row::Rank;
    const size_t n = ranking.n, axes = ranking.p - 1, stride = ranking.stride;
    Row* point = reinterpret_cast<Row*>(points_.reserve(stride * sizeof(Row)));
    auto* entry =
        reinterpret_cast<DefiningPoint<Row>*>(defining_.reserve(axes * stride * 2 * sizeof(Row)));
    std::fill_n(point, n, Row{});
    point[Row::kNarrow ? tuning::kNarrowMaskMax : n] =
        Row{}.blend(Row::only_lane(axes), Row::all(n + 1));
    for (size_t i = 0; i < n; ++i) point[i].lanes()[axes] = Rank(i + 1);
    for (size_t j = 0; j < axes; ++j) {
      const uint32_t* order = ranking.order(j);
      for (size_t r = 0; r < n; ++r) point[order[r]].lanes()[j] = Rank(r + 1);
    }
    for (size_t j = 0; j < axes; ++j, entry += stride) {
      const uint32_t* order = ranking.order(j);
      const Row own = Row::only_lane(j), later = Row::from_lane(j + 1);
      for (size_t r = 0; r < n; ++r) {
        const Row ranks = point[order[r]];
        entry[r + 1] = {ranks.blend(own, Row{}), Row{}.blend(later, ranks)};
      }
      entry[n + 1] = {};
      if (n >= tuning::kParallelRankMin) team.tick();
    }
  }

  Buffer<char> points_, defining_;
};

}  // namespace hv
