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

  HV_INLINE const double* axis(size_t j) const { return reach + j * stride; }
  HV_INLINE double side(size_t j, const Rank* floor, const Rank* box) const {
    return axis(j)[box[j]] - axis(j)[floor[j]];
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
  HV_NOINLINE void build(const Ranking& ranking, bool merges_ties) {
    const size_t p = ranking.p, lanes = p <= 16 ? 16 : 32, stride = ranking.n + 2;
    n = ranking.n;
    std::fill_n(top_, kMaxObjectives, 0);
    scale_ = {p, lanes, stride, reach_.reserve(p * stride), false};
    bool has_flat_cells = false;
    Rank* boxes = boxes_.zeroed(n * lanes);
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

 private:
  Scale scale_{};
  Rank top_[kMaxObjectives];
  Buffer<double> reach_;
  Buffer<Rank> boxes_;
};

}  // namespace hv::split
