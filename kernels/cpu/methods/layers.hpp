// Pareto ranks, here called layers, in memory linear in the points.
//
// A point's layer is one more than the highest among its dominators, which all come before it in
// sweep order. So the sweep is settled a chunk at a time, and each chunk then raises later points.
#pragma once

#include "methods/layers3d.hpp"
#include "ranks/chunk_bits.hpp"
#include "ranks/ranking.hpp"

namespace hv {

class Layers {
 public:
  // By sweep position in the ranking, which this builds.
  const uint32_t* of(const Front& front, Ranking& ranking, Team& team) {
    const bool is_by_chunks = front.p > 3 || (front.p == 3 && front.n <= kChunk);
    ranking.build(front, is_by_chunks ? front.p - 1 : 0, team);
    uint32_t* layer = layers_.zeroed(ranking.n);
    if (ranking.p <= 2) by_lowest_x(ranking, layer, team);
    if (ranking.p > 2)
      is_by_chunks ? by_chunks(ranking, layer, team) : staircases_.fill(ranking, layer, team);
    return layer;
  }

 private:
  static constexpr size_t kChunk = kChunkPoints, kRows = kChunk + 1,
                          kVectors = kChunkWords / kDoubles;
  struct Set {
    Words part[kVectors];

    uint64_t* words() { return reinterpret_cast<uint64_t*>(part); }
    // The highest member, or kChunk.
    HV_INLINE size_t last() {
      unsigned filled = 0;
      for (size_t v = 0; v < kVectors; ++v) filled |= nonzero_bits(part[v]) << v * kDoubles;
      const size_t w = highest_bit(filled | 1);
      return filled ? 64 * w + highest_bit(words()[w]) : kChunk;
    }
  };

  // Each layer's lowest x so far rises with the layer, so a binary search finds a point's own.
  void by_lowest_x(const Ranking& ranking, uint32_t* layer, Team& team) {
    const double* x = ranking.swept(0);
    double* lowest = lowest_.reserve(ranking.n + 1);
    for (size_t i = 0, layers = 0; i < ranking.n; ++i) {
      if (i % 65536 == 65535) team.tick();
      const size_t own = count_true(layers, [&](size_t k) { return lowest[k] <= x[i]; });
      layer[i] = ranking.repeats(i) ? layer[i - 1] : uint32_t(own);
      lowest[layer[i]] = x[i];
      layers = std::max<size_t>(layers, layer[i] + 1);
    }
  }

  void by_chunks(const Ranking& ranking, uint32_t* layer, Team& team) {
    n_ = ranking.n, axes_ = ranking.p - 1;
    std::copy_n(ranking.order(0), axes_ * n_, waiting_.reserve(axes_ * n_));
    below_.reserve(axes_ * n_), rows_.reserve(axes_ * kRows), members_.reserve(axes_ * kRows);
    for (size_t first = 0; first < n_; first += kChunk) {
      team.tick();
      const size_t count = std::min(kChunk, n_ - first);
      uint16_t bit_of[kChunk];
      std::iota(bit_of, bit_of + count, uint16_t(0));
      place_among(first, count), build_rows(count, bit_of);
      first ? settle(ranking, first, count, layer) : settle_first(ranking, count, layer);
      if (first + count == n_) return;

      // With the bits in order of layer, the highest dominator is the one that matters.
      uint64_t keys[kChunk];
      uint32_t raised[kChunk + 1] = {};
      for (size_t k = 0; k < count; ++k) keys[k] = uint64_t(layer[first + k]) << 16 | k;
      std::sort(keys, keys + count);
      for (size_t k = 0; k < count; ++k)
        bit_of[uint16_t(keys[k])] = uint16_t(k), raised[k] = uint32_t(keys[k] >> 16) + 1;
      build_rows(count, bit_of);
      for (size_t i = first + count; i < n_; ++i)
        layer[i] = std::max(layer[i], raised[below_on_all_axes(i).last()]);
    }
  }

  // Counts the chunk's points below each point from `first` on, and takes them out of the waiting.
  void place_among(size_t first, size_t count) {
    for (size_t j = 0; j < axes_; ++j) {
      uint32_t* __restrict waiting = &waiting_[j * n_];
      uint16_t* __restrict below = &below_[j * n_], * __restrict members = &members_[j * kRows];
      for (size_t r = 0, seen = 0, size = n_ - first; r < size; ++r) {
        const uint32_t i = waiting[r - seen] = waiting[r];
        below[i] = uint16_t(seen), members[seen] = uint16_t(i - first);
        seen += i < first + count;
      }
    }
  }

  void build_rows(size_t count, const uint16_t* bit_of) {
    for (size_t j = 0; j < axes_; ++j) {
      Set *rows = &rows_[j * kRows], seen = rows[0] = {};
      for (size_t r = 0; r < count; ++r) {
        const uint64_t* bit = kChunkBits.only[bit_of[members_[j * kRows + r]]];
        for (size_t v = 0; v < kVectors; ++v) seen.part[v] |= load<Words>(bit + v * kDoubles);
        rows[r + 1] = seen;
      }
    }
  }

  HV_INLINE Set below_on_all_axes(size_t i) const {
    Set found = rows_[below_[i]];
    repeat<0>(axes_ - 1, [&](size_t j) HV_INLINE_LAMBDA {
      const Set& row = rows_[(j + 1) * kRows + below_[(j + 1) * n_ + i]];
      for (size_t v = 0; v < kVectors; ++v) found.part[v] &= row.part[v];
    });
    return found;
  }

  // Nothing has raised these points, so their layers have no gaps and a binary search finds each.
  void settle_first(const Ranking& ranking, size_t count, uint32_t* layer) {
    Set members[kChunk + 1];
    members[0] = {};
    for (size_t k = 0, layers = 0; k < count; ++k) {
      const Set below = below_on_all_axes(k);
      const size_t own = count_true(layers, [&](size_t l) {
        Words common{};
        for (size_t v = 0; v < kVectors; ++v) common |= below.part[v] & members[l].part[v];
        return nonzero_bits(common) != 0;
      });
      layer[k] = ranking.repeats(k) ? layer[k - 1] : uint32_t(own);
      for (size_t v = 0; v < kVectors; ++v)
        members[layer[k]].part[v] |= load<Words>(kChunkBits.only[k] + v * kDoubles);
      members[layers = std::max<size_t>(layers, layer[k] + 1)] = {};
    }
  }

  void settle(const Ranking& ranking, size_t first, size_t count, uint32_t* layer) {
    Set unrelated[kChunk];  // all but a point and its dominators, whose layers are no higher
    for (size_t k = 0; k < count; ++k) {
      Set left = below_on_all_axes(first + k);
      for (size_t v = 0; v < kVectors; ++v) {
        left.part[v] &= ~load<Words>(kChunkBits.from[k] + v * kDoubles);
        unrelated[k].part[v] = ~(left.part[v] | load<Words>(kChunkBits.only[k] + v * kDoubles));
      }
      uint32_t own = layer[first + k];
      for (size_t d; (d = left.last()) != kChunk;) {
        own = std::max(own, layer[first + d] + 1);
        for (size_t v = 0; v < kVectors; ++v) left.part[v] &= unrelated[d].part[v];
      }
      layer[first + k] = ranking.repeats(first + k) ? layer[first + k - 1] : own;
    }
  }

  Layers3d staircases_;
  size_t n_ = 0, axes_ = 0;
  Buffer<uint32_t> layers_, waiting_;
  Buffer<uint16_t> below_, members_;
  Buffer<Set> rows_;
  Buffer<double> lowest_;
};

}  // namespace hv
