// The non-dominated region of a front full of ties, where nearly all of the walk's boxes are empty.
//
// A box is fixed by its defining points, so these are chosen axis by axis, as in the walk's boxes:
// each sets the upper corner on its own axis and raises the lower one on the later axes. Every
// choice that is followed leads to a box with volume.
#pragma once

#include "split/covering.hpp"
#include "split/sides.hpp"

namespace hv::split {

class Tiles {
 public:
  using Emit = std::function<void(const double* lower, const double* upper)>;

  Tiles(const Sides& sides, Team& team, const Emit& emit)
      : scale_(sides.scale()), team_(team), emit_(emit), n_(sides.n) {
    Row *boxes = rows_.reserve((2 * scale_.p + 1) * (n_ + 1)), unbounded{};
    std::fill_n(boxes, n_, Row{});
    for (size_t i = 0; i < n_; ++i) std::copy_n(sides.box(i), scale_.p, boxes[i].lanes());
    for (size_t j = 0; j < scale_.p; ++j) unbounded.lanes()[j] = Rank(sides.top()[j] + 1);
    choose(0, boxes, n_, unbounded);
  }

 private:
  using Row = Ranks<Rank, kMaxObjectives>;

  // The boxes are clipped to the ceiling, and all lanes before j are zero.
  void choose(size_t j, Row* boxes, size_t n, Row ceiling) {
    if (j == scale_.p) return emit_(lower_, upper_);
    team_.tick_sometimes();
    std::sort(boxes, boxes + n, [j](auto& a, auto& b) { return a.lanes()[j] > b.lanes()[j]; });
    const Row lane = Row::only_lane(j);
    boxes[n] = ceiling.blend(lane, Row{});  // the reference
    Row *const longer = boxes + n_ + 1, *const clipped = longer + n_ + 1;
    for (size_t i = 0, size = 0; i <= n; ++i) {
      const Row rest = boxes[i].blend(lane, Row{});
      if (!std::all_of(longer, longer + size, [&](auto& b) { return rest.exceeds_anywhere(b); }))
        continue;
      lower_[j] = -scale_.axis(j)[ceiling.lanes()[j]],
      upper_[j] = -scale_.axis(j)[boxes[i].lanes()[j]];
      if (lower_[j] < upper_[j]) {
        for (size_t k = 0; k < size; ++k) clipped[k] = longer[k], clipped[k].lower_to(rest);
        choose(j + 1, clipped, size, rest);
      }
      size = insert(longer, size, rest);
    }
  }

  const Scale scale_;
  Team& team_;
  const Emit& emit_;
  const size_t n_;
  Buffer<Row> rows_;
  double lower_[kMaxObjectives], upper_[kMaxObjectives];
};

}  // namespace hv::split
