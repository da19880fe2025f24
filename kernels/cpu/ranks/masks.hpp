// Step A of the paper, asked from the bound's side: which point is the first to dominate a corner?
//
// A row holds one bit per point, in sweep order: those whose rank on one axis is under some limit.
// A corner's dominators are the AND of one row per axis. Large fronts keep a row for every 2^shift
// ranks only, so the table grows linearly; its bits are then candidates, to be verified.
#pragma once

#include "ranks/chunk_minima.hpp"
#include "ranks/ranking.hpp"

namespace hv {

class Masks {
 public:
  static constexpr uint32_t kMissed = 1 << 30;
  using Narrow = Vec<uint64_t, 2>;

  size_t n = 0;
  // Narrow rows are two words. Wide rows are cut into chunks: [chunk][axis][row].
  bool narrow = false;

  // Length of a set of points that a search accepts as `allowed`.
  size_t words() const { return chunks_ * kChunkWords; }
  const uint64_t* everyone() const { return everyone_.data(); }

  void build(const Ranking& ranking, bool narrow_rows, Team& team) {
    n = ranking.n, narrow = narrow_rows;
    axes_ = ranking.p - 1;
    chunks_ = n / kChunkPoints + 1;
    uint64_t* everyone = everyone_.zeroed(words());
    std::fill_n(everyone, n / 64, ~uint64_t(0));
    if (n % 64) everyone[n / 64] = (uint64_t(1) << n % 64) - 1;
    narrow ? build_narrow(ranking) : build_wide(ranking, team);
  }

  // The first position from `level` on, or 128. With `nearest_first`, the last before it if any.
  HV_INLINE static size_t first_from(Narrow found, size_t level, bool nearest_first) {
    const Narrow late = found & load<Narrow>(kChunkBits.from[level]), early = found ^ late;
    const size_t first = lowest_bit(late[0], late[1]);
    if (!nearest_first) return first;
    const size_t high = -size_t(early[1] != 0), any = -size_t((early[0] | early[1]) != 0);
    const size_t last = (high & 64) + highest_bit((early[1] | (early[0] & ~high)) | 1);
    return first ^ ((first ^ last) & any);
  }

  // Looks up corners among the allowed points. Small enough to stay in registers.
  // Axes is their number, or 0 to take it from `axes`.
  struct Search {
    const uint64_t *table, *allowed;
    Narrow allowed_narrow;
    size_t rows_per_axis, shift;
    const ChunkMinima* minima;

    template <size_t Axes, class Rank>
    HV_INLINE Narrow narrow(const Rank* corner, size_t axes) const {
      const Narrow* rows = reinterpret_cast<const Narrow*>(table);
      Narrow found = allowed_narrow;
      repeat<Axes>(axes, [&](size_t j) HV_INLINE_LAMBDA {
        found &= *shifted(rows + j * Ranking::kSmallStride, corner[j]);
      });
      return found;
    }

    // Writes the corner's candidates in one chunk, and returns a bit for each word that has some.
    template <size_t Axes, bool Coarse, class Rank>
    HV_INLINE unsigned candidates(const Rank* corner, size_t axes, size_t chunk, uint64_t* words,
                                  const uint64_t* among = nullptr) const {
      constexpr size_t kVectors = kChunkWords / kDoubles;
      const uint64_t* rows = table + chunk * axes * rows_per_axis * kChunkWords;
      Words found[kVectors];
      for (size_t v = 0; v < kVectors; ++v)
        found[v] = load<Words>(allowed + chunk * kChunkWords + v * kDoubles);
      for (size_t v = 0; among && v < kVectors; ++v) found[v] &= load<Words>(among + v * kDoubles);
      repeat<Axes>(axes, [&](size_t j) HV_INLINE_LAMBDA {
        const size_t row = Coarse ? ((size_t(corner[j]) - 1) >> shift) + 1 : corner[j];
        for (size_t v = 0; v < kVectors; ++v)
          found[v] &= load<Words>(rows + row * kChunkWords + v * kDoubles);
        rows += rows_per_axis * kChunkWords;
      });
      unsigned filled = 0;
      for (size_t v = 0; v < kVectors; ++v) {
        filled |= nonzero_bits(found[v]) << v * kDoubles;
        store(words + v * kDoubles, found[v]);
      }
      return filled;
    }

    // With exact rows: the first dominator from `from` to the end of its chunk, or else that end
    // plus kMissed. Without Midway, `from` starts a chunk.
    template <size_t Axes, bool Midway, class Rank>
    HV_INLINE size_t probe(const Rank* corner, size_t axes, size_t from) const {
      uint64_t words[kChunkWords + 1];
      words[kChunkWords] = 1;
      const unsigned filled =
          candidates<Axes, false>(corner, axes, from / kChunkPoints, words,
                                  Midway ? kChunkBits.from[from % kChunkPoints] : nullptr);
      const size_t w = lowest_bit(filled | 1 << kChunkWords);
      static constexpr uint32_t kWordStart[] = {0, 64, 128, 192, 256 + kMissed};
      return from / kChunkPoints * kChunkPoints + kWordStart[w] + size_t(__builtin_ctzll(words[w]));
    }

    // For a front of one chunk: the last dominator before `level`, or else as probe().
    template <size_t Axes, class Rank>
    HV_INLINE size_t probe_nearest(const Rank* corner, size_t axes, size_t level) const {
      uint64_t words[kChunkWords];
      const unsigned filled =
          candidates<Axes, false>(corner, axes, 0, words, kChunkBits.until[level]);
      const size_t w = highest_bit(filled | 1), last = w * 64 + highest_bit(words[w] | 1);
      const size_t first = probe<Axes, false>(corner, axes, 0);
      return first ^ ((first ^ last) & -size_t(filled != 0));
    }

    // The first candidate from `from` on that `dominates` confirms, or at least `until`.
    template <size_t Axes, class Rank, class Verify>
    HV_INLINE size_t scan(const Rank* corner, size_t axes, size_t from, size_t until,
                          Verify dominates) const {
      const size_t end = (until + kChunkPoints - 1) / kChunkPoints;
      const uint64_t* among = kChunkBits.from[from % kChunkPoints];
      const ChunkMinima::Row row = minima->row<Axes>(corner, axes);
      for (size_t chunk = from / kChunkPoints; chunk < end; among = kChunkBits.from[0]) {
        uint64_t words[kChunkWords];
        unsigned filled = candidates<Axes, true>(corner, axes, chunk, words, among);
        for (; filled; filled &= filled - 1) {
          const size_t w = lowest_bit(filled);
          for (uint64_t word = words[w]; word; word &= word - 1) {
            const size_t candidate = chunk * kChunkPoints + w * 64 + lowest_bit(word);
            if (dominates(candidate)) return candidate;
          }
        }
        if (++chunk - from / kChunkPoints <= tuning::kChunksUnskipped || chunk == end) continue;
        size_t first = chunk / ChunkMinima::kLanes * ChunkMinima::kLanes;
        uint32_t open = row.open(first) >> (chunk - first) << (chunk - first);
        while (!open && (first += ChunkMinima::kLanes) < end) open = row.open(first);
        chunk = first + lowest_bit(open);
      }
      return until;
    }

    // The last such candidate before `until`, or `until`.
    template <size_t Axes, class Rank, class Verify>
    HV_INLINE size_t scan_back(const Rank* corner, size_t axes, size_t until,
                               Verify dominates) const {
      const uint64_t* among = kChunkBits.until[(until - 1) % kChunkPoints + 1];
      const ChunkMinima::Row row = minima->row<Axes>(corner, axes);
      for (size_t end = (until + kChunkPoints - 1) / kChunkPoints; end;
           among = kChunkBits.from[0]) {
        uint64_t words[kChunkWords];
        unsigned filled = candidates<Axes, true>(corner, axes, --end, words, among);
        for (size_t w; filled; filled ^= 1u << w) {
          w = highest_bit(filled);
          for (uint64_t word = words[w]; word; word ^= uint64_t(1) << highest_bit(word)) {
            const size_t candidate = end * kChunkPoints + w * 64 + highest_bit(word);
            if (dominates(candidate)) return candidate;
          }
        }
        if (end <= tuning::kChunksUnskipped) continue;
        size_t first = end / ChunkMinima::kLanes * ChunkMinima::kLanes;
        uint32_t open = row.open(first) & ((uint32_t(1) << (end - first)) - 1);
        while (!open && first) open = row.open(first -= ChunkMinima::kLanes);
        end = open ? first + highest_bit(open) + 1 : 0;
      }
      return until;
    }
  };

  Search search(const uint64_t* allowed) const {
    return {table_.data(), allowed, load<Narrow>(allowed), rows_, shift_, &minima_};
  }

 private:
  void build_narrow(const Ranking& ranking) {
    Narrow* rows = reinterpret_cast<Narrow*>(table_.reserve(2 * axes_ * Ranking::kSmallStride));
    for (size_t j = 0; j < axes_; ++j, rows += Ranking::kSmallStride) {
      const uint32_t* order = ranking.order(j);
      Narrow seen = rows[0] = rows[1] = Narrow{};
      for (size_t r = 0, count = n; r < count; ++r) {
        rows[r + 2] = seen |= load<Narrow>(kChunkBits.only[order[r]]);
      }
    }
  }

  void build_wide(const Ranking& ranking, Team& team) {
    shift_ = 0;
    while (n > tuning::kExactMaskMax && n >> shift_ > tuning::kCoarseRows) ++shift_;
    minima_.build(ranking, team);
    rows_ = (n >> shift_) + 2;
    const size_t axis_words = rows_ * kChunkWords, chunk_words = axes_ * axis_words;
    uint64_t* table = table_.reserve(chunks_ * chunk_words);
    const auto build_axis = [&, shift = shift_, count = n](size_t j, size_t) {
      uint64_t* axis = table + j * axis_words;
      for (size_t c = 0; c < chunks_; ++c) std::fill_n(axis + c * chunk_words, axis_words, 0);
      const uint32_t* order = ranking.order(j);
      for (size_t r = 0; r < count; ++r) {
        const size_t i = order[r], first_row = ((r + 1) >> shift) + 1;
        axis[i / kChunkPoints * chunk_words + first_row * kChunkWords + i / 64 % kChunkWords] |=
            uint64_t(1) << i % 64;
      }
      for (size_t c = 0; c < chunks_; ++c) {
        uint64_t* rows = axis + c * chunk_words;
        for (size_t w = kChunkWords; w < axis_words; w += kDoubles) {
          store(rows + w, load<Words>(rows + w) | load<Words>(rows + w - kChunkWords));
        }
        if (c % 64 == 63) team.tick();
      }
    };
    if (n >= tuning::kParallelRankMin) return team.for_each(axes_, build_axis);
    for (size_t j = 0; j < axes_; ++j) build_axis(j, 0);
  }

  size_t axes_ = 0, chunks_ = 0, rows_ = 0, shift_ = 0;
  Buffer<uint64_t> table_, everyone_;
  ChunkMinima minima_;
};

// A changing subset of a front's points, by sweep position.
class PointSet {
 public:
  PointSet(const Masks& masks, bool full) {
    words_.zeroed(masks.words());
    if (full) std::copy_n(masks.everyone(), masks.words(), words_.data());
  }
  void toggle(size_t i) { words_[i / 64] ^= uint64_t(1) << i % 64; }
  const uint64_t* words() const { return words_.data(); }

 private:
  Buffer<uint64_t> words_;
};

}  // namespace hv
