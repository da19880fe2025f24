// Bounds on what the boxes cover of every part of a cut, in O(n p) for all parts together.
//
// A box's volume in a part is its sides clipped to the pivot on the axes cut before, its excess on
// the part's own axis, and its whole sides on the others. The largest of these volumes is a lower
// bound. Boxes that share a corner overlap at least as much as independent events would (Harris's
// inequality), so covering the part as if they were independent gives an upper bound.
#pragma once

#include "split/sides.hpp"

namespace hv::split {

// A cell about to be cut around its pivot, an axis in each turn.
struct Cut {
  const Rank *floor, *top, *pivot, *boxes;
  size_t n;
  const uint32_t* axes;
  size_t idle_turns;  // in the first so many, no box exceeds the pivot
  bool is_covered;
};

class Glance {
 public:
  // By turn, in units of 2^power.
  double whole[kMaxObjectives], low[kMaxObjectives], high[kMaxObjectives];
  int power = 0;

  // Of each box in a part after the idle ones, with zeros up to a whole vector.
  const double* volumes(size_t turn) const { return volumes_.data() + turn * stride_; }

  HV_NOINLINE void take(const Scale& scale, const Cut& cut) {
    const size_t p = scale.p, idle = cut.idle_turns;
    Axis axes[kMaxObjectives];
    double after = 1, before = 1;
    power = 0;
    for (size_t t = p; t-- > 0;) {
      Axis& axis = axes[t];
      axis.j = cut.axes[t], axis.reach = scale.axis(axis.j), axis.unit = 1;
      if (scale.extreme) {
        const int own = power_of(scale.side(axis.j, cut.floor, cut.top));
        axis.unit = two_to_the(-own), power += own;
      }
      const auto at = [&](const Rank* corner) { return axis.reach[corner[axis.j]] * axis.unit; };
      const double top = at(cut.top), floor = axis.floor = at(cut.floor);
      whole[t] = after * (top - (axis.pivot = at(cut.pivot))), after *= top - floor;
    }
    repeat<0>(p, [&](size_t t) {
      Axis& axis = axes[t];
      whole[t] *= before, before *= axis.pivot - axis.floor;
      axis.most = axis.some = Doubles{}, axis.share = 1 / greater(whole[t], 0x1p-1000);
    });

    stride_ = round_up(cut.n, kDoubles), volumes_.reserve(p * stride_);
    size_t first = 0;
    for (; first + kDoubles < cut.n; first += 2 * kDoubles) sweep<2>(scale, cut, axes, first);
    if (first < cut.n) sweep<1>(scale, cut, axes, first);
    repeat<0>(p, [&](size_t t) {
      const double share = axes[t].share;
      const auto either = [share](auto a, auto b) { return a + b * (1 - a * share); };
      low[t] = high[t] = 0;
      if (t >= idle)
        low[t] = lane_max(axes[t].most),
        high[t] = greater(fold_halves(axes[t].some, either), low[t]);
    });
  }

 private:
  struct Axis {
    Doubles most, some;  // the bounds so far
    const double* reach;
    size_t j;
    double unit, floor, pivot, share;
  };

  // Takes in so many vectors of boxes.
  template <size_t Vectors>
  HV_INLINE void sweep(const Scale& scale, const Cut& cut, Axis* axes, size_t first) {
    const size_t p = scale.p, idle = cut.idle_turns, stride = stride_;
    const auto each = [](auto step) HV_INLINE_LAMBDA { repeat<Vectors>(0, step); };
    const Rank* boxes[Vectors * kDoubles];
    repeat<Vectors * kDoubles>(0, [&](size_t k) {
      boxes[k] = first + k < cut.n ? cut.boxes + (first + k) * scale.lanes : cut.floor;
    });
    Doubles reach[kMaxObjectives][Vectors], later[kMaxObjectives][Vectors], product[Vectors];
    const auto multiply = [&](size_t t) HV_INLINE_LAMBDA {
      const double *lengths = axes[t].reach, unit = axes[t].unit, floor = axes[t].floor;
      const size_t j = axes[t].j;
      each([&](size_t v) HV_INLINE_LAMBDA {
        Doubles own{};
        repeat<kDoubles>(0, [&](size_t k) { own[k] = lengths[boxes[v * kDoubles + k][j]]; });
        later[t][v] = product[v], product[v] *= (reach[t][v] = own * unit) - floor;
      });
    };
    each([&](size_t v) { product[v] = splat(1); });
    for (size_t t = p; t-- > idle;) multiply(t);
    each([&](size_t v) { product[v] = splat(1); });
    repeat<0>(idle, multiply);
    double* const volumes = volumes_.data() + first;
    for (size_t t = idle; t < p; ++t) {
      Axis axis = axes[t];
      each([&](size_t v) HV_INLINE_LAMBDA {
        const Doubles clipped = lesser(reach[t][v], splat(axis.pivot));
        const Doubles volume = product[v] * (later[t][v] * (reach[t][v] - clipped));
        product[v] *= clipped - axis.floor;
        store(volumes + t * stride + v * kDoubles, volume);
        axis.most = greater(axis.most, volume), axis.some += volume * (1 - axis.some * axis.share);
      });
      axes[t].most = axis.most, axes[t].some = axis.some;
    }
  }

  size_t stride_ = 0;
  Buffer<double> volumes_;
};

}  // namespace hv::split
