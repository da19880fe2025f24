// HBDA-I: the local upper bounds of a growing set, in all p dimensions.
//
// For a fast step A the bounds sit in small leaves, split at medians like a k-d tree's, each with
// the envelope of its corners. A child lies below its parent, so it can stay in its parent's leaf.
//
// In a tie the newer point counts as the better one. Points that it weakly dominates then drop out
// of all bounds, instead of lingering in empty ones.
#pragma once

#include <vector>

#include "ranks/front.hpp"
#include "support/team.hpp"
#include "support/tuning.hpp"

namespace hv {

class Archive {
 public:
  struct Scratch {
    struct Hit {
      uint32_t leaf;
      uint64_t slots;
    };
    std::vector<Hit> hits;
    std::vector<uint32_t> bounds;  // p defining points each
    std::vector<const uint32_t*> order;
  };

  Archive(const double* ref, size_t p) : p_(p), points_(p * p, -kInfinity), uses_(p, 1) {
    uint32_t dummies[kMaxObjectives];
    for (uint32_t j = 0; j < p; ++j) points_[j * p + j] = ref[j], dummies[j] = j;
    const uint32_t* root = dummies;
    fill(new_leaf(), &root, 1, 0);
  }

  // Whether the last few points have each made so many bounds that starting over is quicker.
  bool is_crowded() const {
    return recent_births_ > kRecent * tuning::crowded_births(uses_.size(), p_);
  }

  // Inserts the front's point i and returns the volume that it adds.
  double add(const Front& front, size_t i, Scratch& scratch, Team& team) {
    double z[kMaxObjectives];
    front.copy_point(i, z);
    team.tick_sometimes();
    if (!find_hits(z, scratch.hits)) return 0;

    const uint32_t newcomer = keep_point(z);
    const bool extreme = is_extreme(z, front.ref(), p_);
    Sum gain;
    recent_births_ -= recent_births_ / kRecent;
    for (const auto& [leaf, slots] : scratch.hits) {
      team.tick_sometimes();
      auto& bounds = scratch.bounds;
      bounds.clear();
      for (size_t slot = 0; slot < leaves_[leaf].count; ++slot) {
        const uint32_t* defining = &defining_[(leaf * kLeaf + slot) * p_];
        if (slots >> slot & 1) {
          gain.add(kill(defining, z, newcomer, extreme, bounds));
        } else {
          bounds.insert(bounds.end(), defining, defining + p_);
        }
      }
      scratch.order.clear();
      for (size_t at = 0; at < bounds.size(); at += p_) scratch.order.push_back(&bounds[at]);
      fill(leaf, scratch.order.data(), scratch.order.size(), leaves_[leaf].axis);
    }
    release(newcomer);
    return gain.value();
  }

 private:
  static constexpr size_t kLeaf = tuning::kArchiveLeaf, kRecent = 8;
  static_assert(kLeaf <= 64 && kLeaf % kDoubles == 0);
  struct Leaf {
    uint32_t count, axis;
  };

  double coordinate(uint32_t point, size_t j) const { return points_[point * p_ + j]; }
  double& envelope(size_t leaf, size_t j) {
    return envelopes_[(leaf / kDoubles * p_ + j) * kDoubles + leaf % kDoubles];
  }

  // Step A: lists the bounds that z weakly dominates, and says whether it strictly dominates any.
  bool find_hits(const double* z, std::vector<Scratch::Hit>& hits) const {
    hits.clear();
    bool improves = false;
    for (size_t group = 0; group < leaves_.size(); group += kDoubles) {
      unsigned missed = 0;
      for (size_t j = 0; j < p_; ++j) {
        missed |= less_bits(load<Doubles>(&envelopes_[group * p_ + j * kDoubles]), splat(z[j]));
      }
      for (unsigned open = missed ^ kAllDoubles; open; open &= open - 1) {
        const size_t leaf = group + lowest_bit(open),
                     count = leaf < leaves_.size() ? leaves_[leaf].count : 0;
        uint64_t weak = 0, strict = 0;
        for (size_t slot = 0; slot < count; slot += kDoubles) {
          unsigned below = 0, above = kAllDoubles;
          for (size_t j = 0; j < p_; ++j) {
            const auto corner = load<Doubles>(&corners_[(leaf * p_ + j) * kLeaf + slot]);
            below |= less_bits(corner, splat(z[j])), above &= less_bits(splat(z[j]), corner);
          }
          weak |= uint64_t(below ^ kAllDoubles) << slot, strict |= uint64_t(above) << slot;
        }
        const uint64_t used = count ? ~uint64_t(0) >> (64 - count) : 0;
        improves |= (strict & used) != 0;
        if (weak & used) hits.push_back({uint32_t(leaf), weak & used});
      }
    }
    return improves;
  }

  // Appends the bound's children, and returns the part of its box that z dominates.
  double kill(const uint32_t* defining, const double* z, uint32_t newcomer, bool extreme,
              std::vector<uint32_t>& children) {
    double lower[kMaxObjectives], upper[kMaxObjectives], volume = 1;
    for (size_t j = 0; j < p_; ++j) {
      double highest = -kInfinity;
      for (size_t k = 0; k < j; ++k) highest = greater(highest, coordinate(defining[k], j));
      lower[j] = greater(highest, z[j]), upper[j] = coordinate(defining[j], j);
      volume *= upper[j] - lower[j];
      for (size_t k = j + 1; k < p_; ++k) highest = greater(highest, coordinate(defining[k], j));
      if (!(z[j] > highest)) continue;
      ++recent_births_;
      for (size_t k = 0; k < p_; ++k) {
        children.push_back(k == j ? newcomer : defining[k]);
        ++uses_[children.back()];
      }
    }
    for (size_t k = 0; k < p_; ++k) release(defining[k]);
    return extreme ? careful_volume(lower, upper, p_) : volume;
  }

  // A point is evicted, and its place reused, once it defines no bound.
  uint32_t keep_point(const double* z) {
    if (free_points_.empty()) {
      free_points_.push_back(uint32_t(uses_.size()));
      uses_.push_back(0);
      points_.resize(points_.size() + p_);
    }
    const uint32_t point = pop(free_points_);
    std::copy_n(z, p_, &points_[point * p_]);
    uses_[point] = 1;
    return point;
  }
  void release(uint32_t point) {
    if (--uses_[point] == 0) free_points_.push_back(point);
  }

  uint32_t new_leaf() {
    if (!free_leaves_.empty()) return pop(free_leaves_);
    leaves_.push_back({});
    corners_.resize(leaves_.size() * kLeaf * p_);
    defining_.resize(leaves_.size() * kLeaf * p_);
    envelopes_.resize(round_up(leaves_.size(), kDoubles) * p_);
    return uint32_t(leaves_.size() - 1);
  }

  // Stores the bounds in this leaf, and in new ones if they overflow it.
  void fill(uint32_t leaf, const uint32_t** bounds, size_t count, size_t axis) {
    for (; count > kLeaf; axis = (axis + 1) % p_) {
      const size_t half = count / 2;
      std::nth_element(bounds, bounds + half, bounds + count,
                       [&](const uint32_t* a, const uint32_t* b) {
                         return coordinate(a[axis], axis) < coordinate(b[axis], axis);
                       });
      fill(new_leaf(), bounds + half, count - half, (axis + 1) % p_);
      count = half;
    }
    leaves_[leaf] = {uint32_t(count), uint32_t(axis)};
    if (count == 0) free_leaves_.push_back(leaf);
    for (size_t j = 0; j < p_; ++j) {
      double* corners = &corners_[(leaf * p_ + j) * kLeaf];
      for (size_t slot = 0; slot < count; ++slot) {
        corners[slot] = coordinate(defining_[(leaf * kLeaf + slot) * p_ + j] = bounds[slot][j], j);
      }
      envelope(leaf, j) = range_of(corners, count).high;
    }
  }

  static uint32_t pop(std::vector<uint32_t>& stack) {
    const uint32_t top = stack.back();
    stack.pop_back();
    return top;
  }

  size_t p_, recent_births_ = 0;
  std::vector<double> points_, corners_, envelopes_;
  std::vector<size_t> uses_;
  std::vector<uint32_t> defining_, free_points_, free_leaves_;
  std::vector<Leaf> leaves_;
};

}  // namespace hv
