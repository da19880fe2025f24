// Seen from the reference, each point is a box. Here a box is the ranks of its sides: the longer
// the higher, with the reference at 0.
#pragma once

#include "ranks/ranking.hpp"

namespace hv::split {

using Rank = uint16_t;

// Turns ranks into lengths.
struct Scale {
  size_t p, lanes, stride;
  const double* reach;  // at [j * stride + rank]: minus the coordinate
  bool has_flat_cells;  // whether some ranks have equal coordinates
  bool extreme;         // as the front's, but all sides are finite

  HV_INLINE const double* axis(size_t j) const { return reach + j * stride; }
  HV_INLINE double side(size_t j, const Rank* floor, const Rank* box) const {
    return axis(j)[box[j]] - axis(j)[floor[j]];
  }
  HV_NOINLINE double volume(const Rank* floor, const Rank* box) const {
    double lower[kMaxObjectives], upper[kMaxObjectives];
    repeat<0>(p, [&](size_t j) { lower[j] = axis(j)[floor[j]], upper[j] = axis(j)[box[j]]; });
    return careful_volume(lower, upper, p);
  }
};

class Sides {
 public:
  size_t n = 0;

  const Scale& scale() const { return scale_; }
  const Rank* box(size_t position) const { return boxes_.data() + position * scale_.lanes; }
  const Rank* top() const { return top_; }

  // `ranking` has all axes. With `merges_ties`, equal coordinates get one rank, which lets more
  // boxes cover each other.
  HV_NOINLINE void build(const Ranking& ranking, bool extreme, bool merges_ties) {
    make_room(ranking.n, ranking.p, extreme);
    const size_t p = scale_.p, lanes = scale_.lanes, stride = scale_.stride;
    n = ranking.n;
    bool has_flat_cells = false;
    Rank* boxes = boxes_.data();
    for (size_t j = 0; j < p; ++j) {
      const double* value = ranking.value(j);
      const uint32_t* order = ranking.order(j);
      double* reach = &reach_[j * stride];
      size_t rank = 0;
      reach[0] = -value[n + 1];
      for (size_t r = n; r > 0; --r) {
        const bool is_tied = value[r] == value[r + 1];
        rank += !(is_tied && merges_ties), has_flat_cells |= is_tied && !merges_ties;
        reach[rank] = -value[r];
        boxes[(j + 1 < p ? order[r - 1] : r - 1) * lanes + j] = Rank(rank);
      }
      top_[j] = Rank(rank), reach[rank + 1] = kInfinity;
    }
    scale_.has_flat_cells = has_flat_cells;
  }

  // For a set that grows, by add(), to at most `most` points of the front.
  void start_empty(const Front& front, size_t most) {
    make_room(most, front.p, front.extreme);
    repeat<0>(front.p, [&](size_t j) {
      reach_[j * scale_.stride] = -front.ref()[j], reach_[j * scale_.stride + 1] = kInfinity;
    });
  }

  HV_NOINLINE void add(const double* point) {
    for (size_t j = 0; j < scale_.p; ++j) {
      double *reach = &reach_[j * scale_.stride], *end = reach + top_[j] + 2;
      double* place = std::lower_bound(reach, end, -point[j]);
      const Rank rank = boxes_[n * scale_.lanes + j] = Rank(place - reach);
      if (*place == -point[j]) continue;
      std::copy_backward(place, end, end + 1);
      *place = -point[j], ++top_[j];
      repeat<0>(n, [&](size_t i) { boxes_[i * scale_.lanes + j] += box(i)[j] >= rank; });
    }
    ++n;
  }

 private:
  void make_room(size_t most, size_t p, bool extreme) {
    const size_t lanes = p <= 16 ? 16 : 32, stride = most + 2;
    scale_ = {p, lanes, stride, reach_.reserve(p * stride), false, extreme};
    n = 0, boxes_.zeroed(most * lanes);
    std::fill_n(top_, kMaxObjectives, 0);
  }

  Scale scale_{};
  Rank top_[kMaxObjectives];
  Buffer<double> reach_;
  Buffer<Rank> boxes_;
};

}  // namespace hv::split
