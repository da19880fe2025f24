// The walk above one point, among up to 64 of its neighbours, with hardly a branch.
//
// Those under the point's level kill first, in any order, and the others follow by level. A bound's
// dominators are one word, whose lowest bit is its killer.
#pragma once

#include "support/buffer.hpp"
#include "support/tuning.hpp"

namespace hv {

template <size_t P>
struct Located {
  float rank[P];
  double coordinate[P];
};

template <size_t P>
class SmallWalk {
 public:
  static constexpr size_t kMost = tuning::kNeighboursMax;
  static_assert(kMost == 64 && P <= 5);

  // Takes the points[slots[k]] clipped to the floor's box. `ranks` has 0 where one is under it.
  HV_NOINLINE void pose(const Located<P>& floor, const double* ref, const Located<P>* points,
                        const uint32_t* slots, const float (*ranks)[P], size_t count) {
    count_ = count;
    const size_t padded = round_up(count, kFloats);
    float key[kMost], column[kAxes][kMost];
    for (size_t j = 0; j <= kAxes && count; ++j)
      store((j < kAxes ? column[j] : key) + padded - kFloats, Floats{} + 0x1p30f);
    for (size_t k = 0; k < count; ++k)
      key[k] = ranks[k][kAxes] + float(int(k) - int(kMost)) * float(ranks[k][kAxes] == 0);
    for (size_t k = 0; k < count; ++k) {
      const size_t turn = size_t(__builtin_popcountll(under(key, padded, key[k])));
      Point& point = points_[turn];
      point.rank = Quad{};
      repeat<kAxes>(0, [&](size_t j) { point.rank[j] = column[j][turn] = ranks[k][j]; });
      repeat<P>(P, [&](size_t j) {
        point.coordinate[j] = greater(points[slots[k]].coordinate[j], floor.coordinate[j]);
      });
    }
    for (size_t k = 0; k < count; ++k) {
      repeat<kAxes>(
          0, [&](size_t j) { points_[k].below[j] = under(column[j], padded, column[j][k]); });
    }
    for (size_t j = 0; j < P; ++j) {
      Point& limit = points_[j < kAxes ? kMost + 1 + j : kMost];
      limit.rank = Quad{};
      std::copy_n(floor.coordinate, P, limit.coordinate), limit.coordinate[j] = ref[j];
    }
    floor_ = floor.coordinate;
  }

  // Calls emit(lower, upper) for boxes that tile the region. Some are empty.
  template <class Emit>
  HV_INLINE void run(Emit emit) {
    Bound* pool = pool_.reserve(kRoom);
    pool[0].dominators = count_ ? ~uint64_t(0) >> (64 - count_) : 0;
    repeat<kAxes>(0, [&](size_t j) { pool[0].defining[j] = uint8_t(kMost + 1 + j); });
    for (size_t next = 0, end = 1, room = kRoom; next < end; ++next) {
      if (end + kAxes > room) pool = pool_.reserve(room *= 2, end);
      const Bound bound = pool[next];
      const size_t first = lowest_bit(bound.dominators);
      const Point& killer = points_[first];
      double lower[P], upper[P];
      Quad highest{};
      repeat<P>(P, [&](size_t j) { lower[j] = floor_[j]; });
      repeat<kAxes>(0, [&](size_t k) HV_INLINE_LAMBDA {
        const Point& point = points_[bound.defining[k]];
        const Vec<int32_t, 4> is_other = Vec<int32_t, 4>{0, 1, 2, 3} != int32_t(k);
        highest = greater(highest, Quad(Vec<int32_t, 4>(point.rank) & is_other));
        upper[k] = point.coordinate[k];
        for (size_t j = k + 1; j < P; ++j) lower[j] = greater(lower[j], point.coordinate[j]);
      });
      upper[kAxes] = killer.coordinate[kAxes], emit(lower, upper);
      const uint32_t children = lane_bits(killer.rank > highest);
      repeat<kAxes>(0, [&](size_t j) HV_INLINE_LAMBDA {
        pool[end] = bound;
        pool[end].dominators = bound.dominators & killer.below[j];
        pool[end].defining[j] = uint8_t(first);
        end += children >> j & 1;
      });
    }
  }

 private:
  using Quad = Vec<float, 4>;
  static constexpr size_t kAxes = P - 1, kRoom = 512;

  struct Point {
    Quad rank;
    double coordinate[P];
    uint64_t below[kAxes];
  };
  struct Bound {
    uint64_t dominators;
    uint8_t defining[8];
  };

  HV_INLINE static uint64_t under(const float* values, size_t padded, float limit) {
    uint64_t bits = 0;
    for (size_t k = 0; k < padded; k += kFloats)
      bits |= uint64_t(lane_bits(load<Floats>(values + k) < limit)) << k;
    return bits;
  }

  size_t count_ = 0;
  const double* floor_ = nullptr;
  Point points_[kMost + P] = {};  // by turn, and then the reference's, from the last axis on
  Buffer<Bound> pool_;
};

}  // namespace hv
