// Many objectives and few points, where bounds far outnumber the useful subsets of points.
//
// Points become boxes from the origin, with sides ref - z. Three methods take turns by size:
//   - a pivot split (Jaszkiewicz's QHV-II): the largest box, plus p disjoint remainders;
//   - WFG with slicing (section 3 of the paper): each box less its overlap with the taller ones;
//   - inclusion-exclusion.
// The last two subtract, so they get only sets small enough for the rounding not to matter.
#pragma once

#include <vector>

#include "methods/subsets.hpp"
#include "ranks/front.hpp"
#include "support/team.hpp"
#include "support/tuning.hpp"

namespace hv {

class ManyObjectives {
 public:
  double volume(const Front& front, Team& team) {
    start(front.p, team);
    double* boxes = level(0, front.n);
    for (size_t i = 0; i < front.n; ++i) {
      for (size_t j = 0; j < stride_; ++j) {
        boxes[i * stride_ + j] = j < front.p ? front.ref()[j] - front.column(j)[i] : 1;
      }
    }
    return solve(boxes, front.n, front.p, 1);
  }

 private:
  static constexpr size_t kTaskDepth = 2, kNodesPerTick = 64;

  void start(size_t p, Team& team) { stride_ = round_up(p, kDoubles), team_ = &team; }

  double* level(size_t depth, size_t n) {
    if (levels_.size() <= depth) levels_.resize(depth + 1);
    return levels_[depth].reserve((n + 1) * stride_);
  }

  // Sides from p on are 1, so that whole vectors can be compared and multiplied.
  double solve(double* boxes, size_t n, size_t p, size_t depth) {
    if (n > tuning::kSubsetMax) n = drop_covered(boxes, n);
    if (n <= tuning::kSubsetMax) return subsets::volume<tuning::kSubsetMax>(boxes, n, stride_, p);
    if (++nodes_ % kNodesPerTick == 0 || n > 256) team_->tick();
    return n <= tuning::kWfgMax && p > 1 ? slice(boxes, n, p, depth) : split(boxes, n, p, depth);
  }

  HV_INLINE double size_of(const double* box) const {
    Doubles product = load<Doubles>(box);
    for (size_t j = kDoubles; j < stride_; j += kDoubles) product *= load<Doubles>(box + j);
    return lane_product(product);
  }

  HV_INLINE void copy_clipped(const double* box, const double* limit, double* to) const {
    for (size_t j = 0; j < stride_; j += kDoubles) {
      store(to + j, lesser(load<Doubles>(box + j), load<Doubles>(limit + j)));
    }
  }

  HV_INLINE void copy(const double* box, double* to) const {
    for (size_t j = 0; j < stride_; j += kDoubles) store(to + j, load<Doubles>(box + j));
  }

  // Removes the boxes that lie within another.
  size_t drop_covered(double* boxes, size_t n) const {
    size_t kept = 0;
    for (size_t i = 0; i < n; ++i) {
      if (i % 256 == 255) team_->tick();
      const double* box = boxes + i * stride_;
      bool covered = false;
      for (size_t k = 0; k < kept && !covered;) {
        double* other = boxes + k * stride_;
        unsigned sticks_out = 0, falls_short = 0;
        for (size_t j = 0; j < stride_; j += kDoubles) {
          const Doubles own = load<Doubles>(box + j), theirs = load<Doubles>(other + j);
          sticks_out |= less_bits(theirs, own), falls_short |= less_bits(own, theirs);
        }
        covered = !sticks_out;
        if (sticks_out && !falls_short) {
          copy(boxes + --kept * stride_, other);
        } else {
          ++k;
        }
      }
      if (!covered) copy(box, boxes + kept++ * stride_);
    }
    return kept;
  }

  double slice(double* boxes, size_t n, size_t p, size_t depth) {
    const size_t last = p - 1;
    double* overlaps = level(depth, n);
    double total = 0;
    for (; n > tuning::kSubsetMax; --n) {
      double* lowest = boxes;
      for (size_t i = 1; i < n; ++i) {
        lowest = boxes[i * stride_ + last] < lowest[last] ? boxes + i * stride_ : lowest;
      }
      double base[kMaxObjectives];
      const double height = lowest[last];
      copy(lowest, base);
      copy(boxes + (n - 1) * stride_, lowest);
      for (size_t i = 0; i + 1 < n; ++i) {
        copy_clipped(boxes + i * stride_, base, overlaps + i * stride_);
        overlaps[i * stride_ + last] = 1;
      }
      base[last] = 1;
      total += height * (size_of(base) - solve(overlaps, n - 1, last, depth + 1));
    }
    return total + solve(boxes, n, p, depth);
  }

  struct Pivot {
    const double* box;
    // Axes in the order they are cut. Those that many boxes exceed come last, when the earlier
    // cuts have clipped most of these boxes into each other.
    uint8_t axes[kMaxObjectives];
  };

  // What sticks out of the pivot along its k-th axis and along none before it.
  double remainder(const double* boxes, size_t n, size_t p, const Pivot& pivot, size_t k,
                   const double* limit, size_t depth) {
    const size_t axis = pivot.axes[k];
    const double cut = pivot.box[axis];
    double *const parts = level(depth, n), *part = parts;
    for (const double *box = boxes, *end = boxes + n * stride_; box < end; box += stride_) {
      copy_clipped(box, limit, part);
      part[axis] = box[axis] - cut;
      part += box[axis] > cut ? stride_ : 0;
    }
    return solve(parts, size_t(part - parts) / stride_, p, depth + 1);
  }

  double split(const double* boxes, size_t n, size_t p, size_t depth) {
    Pivot pivot{boxes, {}};
    double total = 0;
    for (const double *box = boxes, *end = boxes + n * stride_; box < end; box += stride_) {
      const double size = size_of(box);
      pivot.box = size > total ? box : pivot.box;
      total = greater(size, total);
    }
    order_axes(boxes, n, p, pivot);

    double limit[kMaxObjectives], parts[kMaxObjectives];
    if (depth <= kTaskDepth && n >= tuning::kSplitTaskMin) {
      team_->for_each(p, [&](size_t task, size_t) {
        const size_t k = p - 1 - task;
        double own_limit[kMaxObjectives];
        std::fill_n(own_limit, kMaxObjectives, kInfinity);
        for (size_t e = 0; e < k; ++e) own_limit[pivot.axes[e]] = pivot.box[pivot.axes[e]];
        ManyObjectives helper;
        helper.start(stride_, *team_);
        parts[k] = helper.remainder(boxes, n, p, pivot, k, own_limit, depth);
      });
    } else {
      std::fill_n(limit, kMaxObjectives, kInfinity);
      for (size_t k = 0; k < p; ++k) {
        parts[k] = remainder(boxes, n, p, pivot, k, limit, depth);
        limit[pivot.axes[k]] = pivot.box[pivot.axes[k]];
      }
    }
    for (size_t k = 0; k < p; ++k) total += parts[k];
    return total;
  }

  void order_axes(const double* boxes, size_t n, size_t p, Pivot& pivot) const {
    int64_t key[kMaxObjectives];
    for (size_t j = 0; j < stride_; j += kDoubles) {
      const Doubles cut = load<Doubles>(pivot.box + j);
      Vec<int64_t> exceeding{};
      for (size_t i = 0; i < n; ++i) exceeding -= load<Doubles>(boxes + i * stride_ + j) > cut;
      store(key + j, exceeding);
    }
    int32_t unique[kMaxObjectives];
    for (size_t j = 0; j < kMaxObjectives; ++j) {
      unique[j] = j < p ? int32_t(size_t(std::min<int64_t>(key[j], 1 << 24)) * kMaxObjectives + j)
                        : INT32_MAX;
    }
    for (size_t j = 0; j < p; ++j) {
      int32_t place = 0;
      for (size_t other = 0; other < kMaxObjectives; ++other) place += unique[other] < unique[j];
      pivot.axes[place] = uint8_t(j);
    }
  }

  size_t stride_ = 0, nodes_ = 0;
  Team* team_ = nullptr;
  std::vector<Buffer<double>> levels_;
};

}  // namespace hv
