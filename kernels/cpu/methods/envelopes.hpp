// A balanced tree over numbered leaves, each with an envelope: the highest of its corners per axis.
//
// A node holds its children's envelopes, so a search for corners above a point passes over whole
// branches. Nodes split at medians, axis after axis, and go when they are empty.
#pragma once

#include <vector>

#include "ranks/front.hpp"

namespace hv {

class EnvelopeTree {
 public:
  explicit EnvelopeTree(size_t p) : p_(p) { new_node(true); }

  // Calls visit(leaf) for each whose envelope is nowhere under z.
  template <class Visit>
  HV_INLINE void for_each_above(const double* z, Visit visit) const {
    uint32_t open[kFan * kMostLevels], size = 0;
    for (open[size++] = root_; size;) {
      const size_t at = open[--size];
      const Node& node = nodes_[at];
      unsigned missed = ~0u << node.count;
      for (size_t first = 0; first < node.count; first += kDoubles) {
        const double* lanes = &high_[at * p_ * kFan + first];
        for (size_t j = 0; j < p_; ++j)
          missed |= less_bits(load<Doubles>(lanes + j * kFan), splat(z[j])) << first;
      }
      for (unsigned left = ~missed; left; left &= left - 1) {
        const uint32_t child = node.child[lowest_bit(left)];
        node.has_leaves ? visit(child) : void(open[size++] = child);
      }
    }
  }

  // A new leaf joins the node of the one that it split from. The first is its own.
  void insert(uint32_t leaf, uint32_t sibling, const double* envelope) {
    if (leaf >= homes_.size()) homes_.resize(leaf + 1, root_);
    adopt(homes_[sibling], leaf, envelope);
  }

  void update(uint32_t leaf, const double* envelope) { revise(homes_[leaf], leaf, envelope); }

  void erase(uint32_t leaf) { remove(homes_[leaf], leaf); }

 private:
  // A node splits only after 8 new children, so 24 levels would take over 2^64 splits of leaves.
  static constexpr size_t kFan = 16, kMostLevels = 24;
  struct Node {
    bool has_leaves;
    uint32_t count, parent, axis, child[kFan];
  };

  double* high(size_t node, size_t j) { return &high_[(node * p_ + j) * kFan]; }

  size_t slot_of(size_t node, uint32_t child) const {
    return size_t(std::find(nodes_[node].child, nodes_[node].child + kFan, child) -
                  nodes_[node].child);
  }

  uint32_t new_node(bool has_leaves) {
    if (free_.empty()) {
      free_.push_back(uint32_t(nodes_.size()));
      nodes_.emplace_back(), high_.resize(nodes_.size() * p_ * kFan);
    }
    const uint32_t node = free_.back();
    return free_.pop_back(), nodes_[node] = {has_leaves, 0, 0, 0, {}}, node;
  }

  void append(uint32_t node, uint32_t child, const double* envelope) {
    const size_t slot = nodes_[node].count++;
    nodes_[node].child[slot] = child;
    (nodes_[node].has_leaves ? homes_[child] : nodes_[child].parent) = node;
    for (size_t j = 0; j < p_; ++j) high(node, j)[slot] = envelope[j];
  }

  const double* envelope_of(size_t node, double* envelope) {
    for (size_t j = 0; j < p_; ++j) envelope[j] = range_of(high(node, j), nodes_[node].count).high;
    return envelope;
  }

  void pass_up(uint32_t node) {
    double envelope[kMaxObjectives];
    if (node != root_) revise(nodes_[node].parent, node, envelope_of(node, envelope));
  }

  HV_NOINLINE void revise(uint32_t node, uint32_t child, const double* envelope) {
    const size_t slot = slot_of(node, child);
    bool is_changed = false;
    for (size_t j = 0; j < p_; ++j)
      is_changed |= std::exchange(high(node, j)[slot], envelope[j]) != envelope[j];
    if (is_changed) pass_up(node);
  }

  HV_NOINLINE void remove(uint32_t node, uint32_t child) {
    const size_t slot = slot_of(node, child), last = --nodes_[node].count;
    nodes_[node].child[slot] = nodes_[node].child[last];
    for (size_t j = 0; j < p_; ++j) high(node, j)[slot] = high(node, j)[last];
    if (last) return pass_up(node);
    if (node != root_) free_.push_back(node), remove(nodes_[node].parent, node);
  }

  HV_NOINLINE void adopt(uint32_t node, uint32_t child, const double* envelope) {
    append(node, child, envelope);
    if (nodes_[node].count < kFan) return pass_up(node);

    const Node full = nodes_[node];
    double envelopes[kFan][kMaxObjectives];
    size_t order[kFan];
    for (size_t slot = 0; slot < kFan; ++slot) {
      order[slot] = slot;
      for (size_t j = 0; j < p_; ++j) envelopes[slot][j] = high(node, j)[slot];
    }
    const size_t axis = full.axis, next = (axis + 1) % p_;
    std::nth_element(order, order + kFan / 2, order + kFan, [&](size_t a, size_t b) {
      return std::pair(envelopes[a][axis], envelopes[a][next]) <
             std::pair(envelopes[b][axis], envelopes[b][next]);
    });
    const uint32_t half = new_node(full.has_leaves);
    nodes_[node].count = 0, nodes_[node].axis = nodes_[half].axis = uint32_t(next);
    for (size_t k = 0; k < kFan; ++k)
      append(k < kFan / 2 ? node : half, full.child[order[k]], envelopes[order[k]]);
    if (node == root_) {
      root_ = new_node(false), append(root_, node, envelope_of(node, envelopes[0]));
    } else {
      pass_up(node);
    }
    adopt(nodes_[node].parent, half, envelope_of(half, envelopes[0]));
  }

  size_t p_;
  uint32_t root_ = 0;
  std::vector<Node> nodes_;
  std::vector<double> high_;
  std::vector<uint32_t> homes_, free_;  // each leaf's node; nodes to reuse
};

}  // namespace hv
