// Finds the neighbours of a point among the members of a large front.
//
// Clipped to the point's box, nearly every member hides behind a few nearby ones. A tree of the
// members' lowest corners is searched outwards from the point, nearest branch first, and a branch
// whose corner is hidden is passed over.
#pragma once

#include <algorithm>
#include <vector>

#include "support/simd.hpp"
#include "support/tuning.hpp"

namespace hv {

// Ranks are floats, which hold them exactly up to 2^24, and unlike integers have a minimum on every
// processor. Members sit in slots, in order of nearness.
template <size_t P>
class CornerTree {
 public:
  static constexpr size_t kFan = 16, kMost = tuning::kNeighboursMax;

  struct Found {
    size_t count = 0;
    uint32_t slot[kMost];
    float hides[kMost][P];  // it hides what is at least this on every axis
  };

  explicit CornerTree(size_t n) {
    for (size_t groups = n; starts_.empty() || groups > 1;) {
      starts_.push_back(groups_.size());
      groups_.resize(groups_.size() + (groups = (groups + kFan - 1) / kFan));
    }
    clear();
  }

  void clear() {
    for (Group& group : groups_) {
      for (auto& lanes : group.corner) std::fill_n(lanes, kFan, kAbsent);
    }
  }

  // Without `ranks`, the point leaves.
  HV_NOINLINE void set(size_t slot, const float* ranks) {
    float corner[P];
    repeat<P>(P, [&](size_t j) { corner[j] = ranks ? ranks[j] : kAbsent; });
    for (size_t level = 0; level < starts_.size(); ++level, slot /= kFan) {
      Group& group = groups_[starts_[level] + slot / kFan];
      bool is_changed = false;
      repeat<P>(P, [&](size_t j) {
        float* lanes = group.corner[j];
        is_changed |= lanes[slot % kFan] != corner[j], lanes[slot % kFan] = corner[j];
        corner[j] = least([&](size_t part) { return load<Floats>(lanes + part * kFloats); });
      });
      if (!is_changed) return;
    }
  }

  void expect(size_t slot) const {
    for (const auto& lanes : groups_[slot / kFan].corner) __builtin_prefetch(lanes);
  }

  // False if there are too many. Some of those found may hide behind later ones.
  bool search(size_t slot, const float* own, Found& found) const {
    found.count = 0;
    for (size_t level = 0; level < starts_.size(); ++level, slot /= kFan) {
      if (!visit(level, slot / kFan, int32_t(slot % kFan), own, found)) return false;
    }
    return true;
  }

 private:
  using Bits = Vec<int32_t>;
  static constexpr size_t kParts = kFan / kFloats;
  static constexpr float kAbsent = 0x1p30f;
  struct alignas(64) Group {
    float corner[P][kFan];
  };

  template <class Part>
  HV_INLINE static float least(Part of) {
    Floats low = of(0);
    repeat<kParts>(0, [&](size_t part) HV_INLINE_LAMBDA { low = lesser(low, of(part)); });
    return fold_halves(low, [](auto x, auto y) { return lesser(x, y); });
  }

  HV_NOINLINE bool visit(size_t level, size_t index, int32_t done, const float* own,
                         Found& found) const {
    const Group& group = groups_[starts_[level] + index];
    const auto corner = [&](size_t j, size_t part) HV_INLINE_LAMBDA {
      return load<Floats>(group.corner[j] + part * kFloats);
    };
    Floats distance[kParts];
    Bits is_seen[kParts];
    repeat<kParts>(0, [&](size_t part) HV_INLINE_LAMBDA {
      const Bits lane = load<Bits>(kLanes) + int32_t(part * kFloats);
      is_seen[part] = (corner(0, part) < kAbsent) & (lane != done);
      Floats sum = Floats{} + 1;
      repeat<P>(P, [&](size_t j) { sum += greater(corner(j, part) - own[j], Floats{}); });
      distance[part] =
          Floats((Bits(sum) & -int32_t(kFan)) | lane);  // whose last bits name the lane
    });
    for (size_t tested = 0;;) {
      for (const size_t count = found.count; tested < count; ++tested) {
        repeat<kParts>(0, [&](size_t part) HV_INLINE_LAMBDA {
          Bits shows{};
          repeat<P>(P, [&](size_t j) { shows |= corner(j, part) < found.hides[tested][j]; });
          is_seen[part] &= shows;
        });
      }
      Bits any{};
      repeat<kParts>(0, [&](size_t part) { any |= is_seen[part]; });
      if (!any_lane(any)) return true;
      const float nearest = least([&](size_t part) HV_INLINE_LAMBDA {
        return is_seen[part] ? distance[part] : Floats{} + 0x1p60f;
      });
      const size_t lane = load<uint32_t>(&nearest) % kFan;
      repeat<kParts>(0, [&](size_t part) { is_seen[part] &= distance[part] != nearest; });
      if (level) {
        if (!visit(level - 1, index * kFan + lane, -1, own, found)) return false;
        continue;
      }
      if (found.count == kMost) return false;
      repeat<P>(P, [&](size_t j) {
        const float rank = group.corner[j][lane];
        found.hides[found.count][j] = rank * float(rank > own[j]);
      });
      found.slot[found.count++] = uint32_t(index * kFan + lane);
    }
  }

  static constexpr int32_t kLanes[] = {0, 1, 2, 3, 4, 5, 6, 7};
  std::vector<Group> groups_;
  std::vector<size_t> starts_;  // of each level, from the points up
};

}  // namespace hv
