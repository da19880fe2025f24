// HBDA-I: the local upper bounds of a growing set, in all p dimensions.
//
// For a fast step A the bounds sit in small leaves, split at medians like a k-d tree's, under a
// tree of their envelopes. A child lies below its parent, so it can stay in its parent's leaf.
//
// In a tie the newer point counts as the better one. Points that it weakly dominates then drop out
// of all bounds, instead of lingering in empty ones. An axis on which all points tie is flat, and
// bounds have no children on it for as long as it stays so.
#pragma once

#include <vector>

#include "methods/envelopes.hpp"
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

  // The first p points define the reference. Each has a spare use, and so keeps its place.
  Archive(const double* ref, size_t p) : p_(p), points_(p * p, -kInfinity), uses_(p, 2), tree_(p) {
    tied_ >>= 32 - p;
    uint32_t dummies[kMaxObjectives];
    for (uint32_t j = 0; j < p; ++j) points_[j * p + j] = ref[j], dummies[j] = j;
    const uint32_t* root = dummies;
    tree_.insert(new_leaf(), 0, ref), fill(0, &root, 1, 0);
  }

  // Whether the last few points have each made so many bounds that starting over is quicker.
  bool is_crowded() const {
    return recent_births_ > kRecent * tuning::crowded_births(uses_.size(), p_);
  }

  // Inserts the front's point i and returns the volume that it adds.
  double add(const Front& front, size_t i, Scratch& scratch, Team& team) {
    double z[kMaxObjectives];
    front.copy_point(i, z);
    // An infinite point might define no bound on the other axes, and so be lost.
    const bool is_finite = !std::count(z, z + p_, -kInfinity);
    if (seen_++ == 0) std::copy_n(z, p_, first_);
    for (size_t j = 0; j < p_ && tied_; ++j)
      tied_ &= ~(uint32_t(!is_finite || z[j] != first_[j]) << j);
    const bool may_be_flat = seen_ >= tuning::kFlatPointsMin && tied_ != ~0u >> (32 - p_);
    if (const uint32_t flat = may_be_flat ? tied_ : 0; flat != flat_)
      start_afresh(flat, front.ref(), scratch, team);
    return insert(z, front.ref(), scratch, team);
  }

 private:
  HV_NOINLINE void start_afresh(uint32_t flat, const double* ref, Scratch& scratch, Team& team) {
    Archive fresh(ref, p_);
    fresh.flat_ = flat, fresh.tied_ = tied_, fresh.seen_ = seen_;
    std::copy_n(first_, p_, fresh.first_);
    for (size_t point = p_; point < uses_.size(); ++point) {
      if (uses_[point]) fresh.insert(&points_[point * p_], ref, scratch, team);
    }
    *this = std::move(fresh);
  }

  HV_NOINLINE double insert(const double* z, const double* ref, Scratch& scratch, Team& team) {
    team.tick_sometimes();
    if (!find_hits(z, scratch.hits)) return 0;

    const uint32_t newcomer = keep_point(z);
    const bool extreme = is_extreme(z, ref, p_);
    Sum gain;
    recent_births_ -= recent_births_ / kRecent;
    for (const auto& [leaf, slots] : scratch.hits) {
      team.tick_sometimes();
      auto& bounds = scratch.bounds;
      bounds.clear();
      size_t count = leaves_[leaf].count;
      for (uint64_t left = slots; left;) {
        const size_t slot = highest_bit(left);
        left ^= uint64_t(1) << slot, --count;
        gain.add(kill(defining(leaf, slot), z, newcomer, extreme, bounds));
        for (size_t j = 0; j < p_; ++j) {
          defining(leaf, slot)[j] = defining(leaf, count)[j];
          corners(leaf, j)[slot] = corners(leaf, j)[count];
        }
      }
      if (count * p_ + bounds.size() > kLeaf * p_)  // all are dealt out again
        bounds.insert(bounds.end(), defining(leaf, 0), defining(leaf, count)), count = 0;
      scratch.order.clear();
      for (size_t at = 0; at < bounds.size(); at += p_) scratch.order.push_back(&bounds[at]);
      leaves_[leaf].count = uint32_t(count);
      fill(leaf, scratch.order.data(), scratch.order.size(), leaves_[leaf].axis);
    }
    release(newcomer);
    return gain.value();
  }

  static constexpr size_t kLeaf = tuning::kArchiveLeaf, kRecent = 8;
  static_assert(kLeaf <= 64 && kLeaf % kDoubles == 0);
  struct Leaf {
    uint32_t count, axis;
  };

  double coordinate(uint32_t point, size_t j) const { return points_[point * p_ + j]; }
  uint32_t* defining(size_t leaf, size_t slot) {
    return defining_.data() + (leaf * kLeaf + slot) * p_;
  }
  double* corners(size_t leaf, size_t j) { return &corners_[(leaf * p_ + j) * kLeaf]; }

  // Step A: lists the bounds that z weakly dominates, and says whether it strictly dominates any.
  bool find_hits(const double* z, std::vector<Scratch::Hit>& hits) {
    hits.clear();
    bool improves = false;
    tree_.for_each_above(z, [&](uint32_t leaf) {
      const size_t count = leaves_[leaf].count;
      uint64_t weak = 0, strict = 0;
      for (size_t slot = 0; slot < count; slot += kDoubles) {
        unsigned below = 0, above = kAllDoubles;
        for (size_t j = 0; j < p_; ++j) {
          const auto corner = load<Doubles>(corners(leaf, j) + slot);
          below |= less_bits(corner, splat(z[j])), above &= less_bits(splat(z[j]), corner);
        }
        weak |= uint64_t(below ^ kAllDoubles) << slot, strict |= uint64_t(above) << slot;
      }
      const uint64_t used = ~uint64_t(0) >> (64 - count);
      improves |= (strict & used) != 0;
      if (weak & used) hits.push_back({leaf, weak & used});
    });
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
      if (!(z[j] > highest) || flat_ >> j & 1) continue;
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
    return uint32_t(leaves_.size() - 1);
  }

  // Adds the bounds to a leaf that has room for them, or is empty and then splits as it must. If it
  // is new itself, it has a `sibling`.
  void fill(uint32_t leaf, const uint32_t** bounds, size_t count, size_t axis,
            const uint32_t* sibling = nullptr) {
    const size_t kept = leaves_[leaf].count;
    if (kept + count == 0) return free_leaves_.push_back(leaf), tree_.erase(leaf);
    if (count > kLeaf) {
      const size_t half = count / 2, next = (axis + 1) % p_;
      std::nth_element(
          bounds, bounds + half, bounds + count, [&](const uint32_t* a, const uint32_t* b) {
            const double x = coordinate(a[axis], axis), y = coordinate(b[axis], axis);
            return x != y ? x < y : coordinate(a[next], next) < coordinate(b[next], next);
          });
      fill(leaf, bounds, half, next, sibling);
      return fill(new_leaf(), bounds + half, count - half, next, &leaf);
    }
    leaves_[leaf] = {uint32_t(kept + count), uint32_t(axis)};
    double envelope[kMaxObjectives];
    for (size_t j = 0; j < p_; ++j) {
      for (size_t k = 0; k < count; ++k)
        corners(leaf, j)[kept + k] = coordinate(defining(leaf, kept + k)[j] = bounds[k][j], j);
      envelope[j] = range_of(corners(leaf, j), kept + count).high;
    }
    sibling ? tree_.insert(leaf, *sibling, envelope) : tree_.update(leaf, envelope);
  }

  static uint32_t pop(std::vector<uint32_t>& stack) {
    const uint32_t top = stack.back();
    stack.pop_back();
    return top;
  }

  size_t p_, recent_births_ = 0, seen_ = 0;
  uint32_t tied_ = ~0u, flat_ = 0;  // axes on which all points equal the first; those relied on
  double first_[kMaxObjectives] = {};
  std::vector<double> points_, corners_;
  std::vector<size_t> uses_;
  std::vector<uint32_t> defining_, free_points_, free_leaves_;
  std::vector<Leaf> leaves_;
  EnvelopeTree tree_;
};

}  // namespace hv
