// Hypervolumes of small fronts, with a front in each vector lane and no branch on the data.
//
// A point is the box between it and the reference, known by its sides. Taken by falling last side,
// each box adds that side times what it adds to the volume of the other axes, which is the same
// problem again. A network sorts the boxes and insertion keeps the sections sorted, both on whole
// doubles, so ties need no care.
//
// A lane is padded with boxes of no size. They sort last and add exact zeros, so a front's result
// does not depend on its neighbours.
#pragma once

#include "small/comparators.hpp"
#include "small/sides.hpp"
#include "support/tuning.hpp"

namespace hv::small {

inline constexpr Comparators<tuning::kLaneVolumeMax> kPairs;

template <size_t P>
struct Box {
  Doubles side[P];
};

// Leaves the box with the longer last side first.
template <size_t P>
HV_INLINE void order_pair(Box<P>& first, Box<P>& second) {
  const Doubles key = first.side[P - 1], other = second.side[P - 1];
  const Words stays = at_most(other, key);
  repeat<P - 1>(P - 1, [&](size_t j) HV_INLINE_LAMBDA {
    const Words a = Words(first.side[j]), b = Words(second.side[j]), change = (a ^ b) & ~stays;
    first.side[j] = Doubles(a ^ change), second.side[j] = Doubles(b ^ change);
  });
  first.side[P - 1] = greater(key, other), second.side[P - 1] = lesser(key, other);
}

// Takes boxes by falling last side.
template <size_t P>
class Union {
 public:
  Doubles volume{};

  // `room` has space for the lists of this axis and of those below, kRoom vectors each.
  HV_INLINE void add(const Box<P>& box, Doubles* room) {
    Doubles section;
    if constexpr (P == 2) {
      section = greater(section_, box.side[0]);
    } else {
      section = Union<P - 1>::after_inserting(box.side, count_++, room);
    }
    volume += (section - section_) * box.side[P - 1];
    section_ = section;
  }

  HV_INLINE static Doubles after_inserting(const Doubles* box, size_t count, Doubles* room) {
    Union all;
    Box<P>*list = reinterpret_cast<Box<P>*>(room), carried;
    repeat<P>(P, [&](size_t j) HV_INLINE_LAMBDA { carried.side[j] = box[j]; });
    for (size_t k = 0; k < count; ++k) order_pair(list[k], carried), all.add(list[k], room + kRoom);
    repeat<P>(P, [&](size_t j) HV_INLINE_LAMBDA { list[count].side[j] = carried.side[j]; });
    all.add(carried, room + kRoom);
    return all.volume;
  }

  static constexpr size_t kRoom = P * tuning::kLaneVolumeMax;

 private:
  Doubles section_{};
  size_t count_ = 0;
};

template <size_t P>
class Lanes {
 public:
  static constexpr size_t kMost = tuning::kLaneVolumeMax;

  // Returns whether it will write the front's volume to `out`, at the latest in flush().
  template <class Number>
  HV_INLINE bool take(const Batch& batch, size_t index, double* out) {
    const size_t count = read_sides<P, Number>(
        batch, index, kMost,
        [this, lane = lanes_](size_t k, size_t j, double side) { boxes_[k].side[j][lane] = side; });
    if (count == kUnsuited) return false;
    counts_[lanes_] = count, outs_[lanes_] = out;
    if (++lanes_ == kDoubles) flush();
    return true;
  }

  HV_NOINLINE void flush() {
    if (!lanes_) return;
    const auto [fewest, most] = std::minmax_element(counts_, counts_ + kDoubles);
    const auto counts =
        Vec<int64_t>(by_lane([&](size_t lane) { return load<double>(counts_ + lane); }));
    const size_t n = *most;
    for (size_t k = *fewest; k < n; ++k) {
      for (Doubles& side : boxes_[k].side)
        side = Doubles(Vec<int64_t>(side) & (counts > int64_t(k)));
    }
    for (auto *pair = kPairs.begin(n), *end = kPairs.end(n); pair != end; ++pair)
      order_pair(boxes_[pair->first], boxes_[pair->second]);
    Doubles room[kRoom];
    Union<P> all;
    for (size_t k = 0; k < n; ++k) all.add(boxes_[k], room);
    repeat<kDoubles>(0, [&](size_t lane) HV_INLINE_LAMBDA {
      if (lane < lanes_) *outs_[lane] = all.volume[lane];
      counts_[lane] = 0;
    });
    lanes_ = 0;
  }

 private:
  static constexpr size_t kRoom = P * P * tuning::kLaneVolumeMax;

  Box<P> boxes_[kMost + 1];
  size_t lanes_ = 0, counts_[kDoubles] = {};
  double* outs_[kDoubles];
};

}  // namespace hv::small
