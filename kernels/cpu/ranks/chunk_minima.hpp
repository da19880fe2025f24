// Which chunks of a large front can hold a corner's dominator, so that a search skips the others.
//
// A grid covers the leading axes but the first. For each cell and chunk, the table has the lowest
// rank on the first axis among the chunk's points in that cell or below it. One comparison of
// vectors then rules out thousands of points.
#pragma once

#include "ranks/chunk_bits.hpp"
#include "ranks/ranking.hpp"

namespace hv {

class ChunkMinima {
 public:
  static constexpr size_t kLanes = kVectorBytes / sizeof(int16_t);

  // One corner's row of the table.
  struct Row {
    const int16_t* minima;
    int16_t limit;

    // A bit for each of the kLanes chunks from `first` on that is not ruled out.
    HV_INLINE uint32_t open(size_t first) const {
      return lane_bits(load<Vec<int16_t>>(minima + first) <= limit);
    }
  };

  void build(const Ranking& ranking, Team& team) {
    const size_t n = ranking.n, axes = ranking.p - 1;
    width_ = 0;
    if (n < kChunkPoints * tuning::kChunksUnskipped) return;  // no search will ask
    const double most = double(std::min(n / 8, tuning::kMinimaCellsMax));
    side_ = axes > 1 ? size_t(std::pow(most, 1.0 / double(axes - 1))) : 1;
    scale_ = (uint64_t(side_) << 32) / (n + 1), width_ = round_up(n / kChunkPoints + 1, kLanes);
    for (shift_ = 0; n >> shift_ >= INT16_MAX;) ++shift_;

    size_t cells = 1;
    std::vector<uint32_t> cell(n);
    for (size_t j = 1; j < axes; ++j, cells *= side_) {
      const uint32_t* order = ranking.order(j);
      for (size_t r = 0; r < n; ++r) cell[order[r]] = uint32_t(next_axis(cell[order[r]], r + 1));
      team.tick();
    }
    int16_t* table = table_.reserve(cells * width_);
    std::fill_n(table, cells * width_, int16_t(axes ? INT16_MAX : 0));
    for (size_t r = axes ? n : 0; r > 0; --r) {
      const size_t i = ranking.order(0)[r - 1];
      table[cell[i] * width_ + i / kChunkPoints] = int16_t(r >> shift_);
    }
    for (size_t step = width_; step < cells * width_; step *= side_) {
      for (size_t start = 0; start < cells * width_; start += step * side_) {
        for (int16_t* at = table + start + step; at < table + start + step * side_; at += kLanes)
          store(at, lesser(load<Vec<int16_t>>(at), load<Vec<int16_t>>(at - step)));
      }
      team.tick();
    }
  }

  template <size_t Axes, class Rank>
  HV_INLINE Row row(const Rank* corner, size_t axes) const {
    size_t cell = 0;
    repeat<Axes>(axes, [&](size_t j) HV_INLINE_LAMBDA {
      if (j) cell = next_axis(cell, size_t(corner[j]) - 1);
    });
    return {table_.data() + cell * width_, int16_t(axes ? (size_t(corner[0]) - 1) >> shift_ : 0)};
  }

 private:
  HV_INLINE size_t next_axis(size_t cell, size_t rank) const {
    return cell * side_ + size_t(rank * scale_ >> 32);
  }

  size_t side_ = 1, width_ = 0, shift_ = 0;
  uint64_t scale_ = 0;
  Buffer<int16_t> table_;
};

}  // namespace hv
