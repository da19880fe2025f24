// What points would add to a growing set, without any search.
//
// The set's bounds in all p dimensions are kept as a tree: a killed bound points to its children.
// Waiting points come in blocks of neighbours. A block lists the bounds above its lowest corner,
// and brings that list up to date by going down the tree. It waits as one, with the value of its
// best point, so the more points there are for each that is chosen, the less each costs.
#include <algorithm>

#include "methods/greedy.hpp"
#include "ranks/nearness.hpp"
#include "support/arithmetic.hpp"
#include "support/buffer.hpp"
#include "support/tuning.hpp"

namespace hv {
namespace {

// P is the number of objectives, or 0 to read it at run time.
template <size_t P>
class BoundTree : public Values {
 public:
  BoundTree(const Antichain& front, size_t steps, Values& fallback, Team& team)
      : front_(front),
        block_(front.extreme ? 1 : tuning::waiting_block(front.n, front.p, steps)),
        room_(tuning::bound_tree_bytes(steps)),
        fallback_(fallback),
        team_(team) {}

  void start() override {
    uint32_t nobody[kMaxObjectives];
    std::fill_n(nobody, p(), kNobody);
    make_room(kNodesPerPoint * std::min<size_t>(front_.n, 1024));
    add_node(0, 0, nobody);
    lists_.resize((front_.n + block_ - 1) / block_);
    if (block_ > 1) form_blocks();
    for (uint32_t i = 0; i < lists_.size(); ++i) {
      const uint32_t own = block_ > 1 ? uint32_t(front_.n + i) : i;
      offers.push_back({own, block_ > 1 ? value(own) : volume(0, front_.point(i))});
    }
  }

  double value(size_t point) override {
    if (point >= front_.n) return find_best(point - front_.n);
    if (!has_room(0)) return fallback_.value(point);
    const Span bounds = bounds_near(point);
    Sum total;
    for (size_t first = 0; first < bounds.size; first += kPlainTerms) {
      double part = 0;
      for (size_t k = first; k < std::min(bounds.size, first + kPlainTerms); ++k)
        part += volume(bounds.first[k], front_.point(point));
      total.add(part);
    }
    return total.value();
  }

  void open(size_t group) override {
    const size_t block = group - front_.n;
    if (best_[block].slot == kNobody) find_best(block);
    const size_t slot = std::exchange(best_[block].slot, kNobody);
    waiting(slot, 0) = kInfinity;
    offers.push_back({order_[slot], value(order_[slot])});
    if (best_[block].second >= 0) offers.push_back({uint32_t(group), best_[block].second});
  }

  // On a large front a value is a chain of cache misses, which this starts early.
  void expect(size_t point) override {
    if (!room_ || front_.n < kCachedPoints) return;
    __builtin_prefetch(point < front_.n ? front_.point(point)
                                        : &waiting((point - front_.n) * block_, 0));
    const List list = lists_[point < front_.n ? block_of(point) : point - front_.n];
    for (size_t k = 0; k < list.size; k += 16) __builtin_prefetch(&entries_[list.start + k]);
  }

  void for_each_box(size_t point, const Box& visit) override {
    if (!has_room(0)) return fallback_.for_each_box(point, visit);
    double lower[kMaxObjectives];
    for (uint32_t bound : bounds_near(point)) {
      if (block_ == 1 || is_above(bound, point))
        visit(lower, clip(bound, front_.point(point), lower), 1);
      team_.tick_sometimes();
    }
  }

  void move(size_t point) override {
    fallback_.move(point);
    if (!has_room(0)) return;
    const size_t most_children = bounds_near(point).size * p();
    if (!has_room(most_children)) return;
    make_room(most_children);
    for (uint32_t bound : bounds_near(point)) {
      if (block_ == 1 || is_above(bound, point)) kill(bound, uint32_t(point));
    }
  }

 private:
  static constexpr uint32_t kNobody = UINT32_MAX;
  static constexpr size_t kNodesPerPoint = 4, kPlainTerms = 32, kCachedPoints = 1024, kAtOnce = 4;

  struct Node {
    uint32_t rank;         // where it was lowered from its parent
    uint16_t axis, count;  // of its children
    uint32_t children;     // 0 while it lives
    uint32_t place;        // of its box and defining points, while it lives
  };

  // Empty until it is first used, and then it stands for the root.
  struct List {
    uint32_t start = 0, size = 0, capacity = 0;
  };

  struct Span {
    const uint32_t* first;
    size_t size;
    const uint32_t* begin() const { return first; }
    const uint32_t* end() const { return first + size; }
  };

  // As of a block's last value. `second` is negative if no other point waits.
  struct Best {
    uint32_t slot;
    double second;
  };

  size_t p() const { return P ? P : front_.p; }
  // The lower corner, then the upper.
  double* box(size_t bound) const { return &boxes_[nodes_[bound].place * 2 * p()]; }
  uint32_t* defining(size_t bound) const { return &defining_[nodes_[bound].place * p()]; }
  size_t block_of(size_t point) const { return block_ > 1 ? blocks_[point] : point; }
  double& waiting(size_t slot, size_t j) const {
    return waiting_[(slot / kAtOnce * p() + j) * kAtOnce + slot % kAtOnce];
  }

  void form_blocks() {
    const size_t n = front_.n, slots = lists_.size() * block_;
    order_ = order_by_nearness(front_.rank, n, p(), block_, team_);
    blocks_.resize(n), best_.resize(lists_.size()), corners_.resize(lists_.size() * p(), kNobody);
    std::fill_n(waiting_.reserve(slots * p()), slots * p(), kInfinity);
    for (size_t slot = 0; slot < n; ++slot) {
      const size_t point = order_[slot], block = blocks_[point] = uint32_t(slot / block_);
      repeat<P>(p(), [&](size_t j) {
        waiting(slot, j) = front_.point(point)[j];
        corners_[block * p() + j] =
            std::min(corners_[block * p() + j], front_.rank[point * p() + j]);
      });
    }
  }

  // Returns a little more than the best value among a block's waiting points.
  double find_best(size_t block) {
    const Span bounds = has_room(0) ? bounds_above(block, &corners_[block * p()]) : Span{};
    Best best{kNobody, -1};
    double most = -1;
    for (size_t first = block * block_; first < (block + 1) * block_; first += kAtOnce) {
      const double* points = &waiting(first, 0);
      Doubles totals[kAtOnce / kDoubles] = {};
      for (const uint32_t bound : bounds) {
        const double* sides = box(bound);
        repeat<kAtOnce / kDoubles>(0, [&](size_t v) HV_INLINE_LAMBDA {
          Doubles product = splat(1);
          repeat<P>(p(), [&](size_t j) HV_INLINE_LAMBDA {
            const Doubles own = load<Doubles>(points + j * kAtOnce + v * kDoubles);
            product *= greater(sides[p() + j] - greater(own, splat(sides[j])), Doubles{});
          });
          totals[v] += product;
        });
      }
      for (size_t k = 0; k < kAtOnce; ++k) {
        if (points[k] == kInfinity) continue;
        const double own = room_ ? totals[k / kDoubles][k % kDoubles] : value(order_[first + k]);
        best.second = greater(best.second, lesser(most, own));
        if (own > most) most = own, best.slot = uint32_t(first + k);
      }
    }
    const double rounding = 1 + double(bounds.size) * 0x1p-52;
    return best.second *= rounding, best_[block] = best, most * rounding;
  }

  // Once there is none, the tree is given up.
  bool has_room(size_t more_nodes) {
    const size_t node = sizeof(Node) + 2 * sizeof(uint32_t);
    const size_t place = p() * (2 * sizeof(double) + sizeof(uint32_t));
    const size_t bytes = (size_ + more_nodes) * node + (places_ + more_nodes) * place;
    if (room_ && bytes + listed_ * sizeof(uint32_t) > room_)
      room_ = 0, nodes_ = {}, boxes_ = {}, defining_ = {}, queue_ = {}, entries_ = {};
    return room_;
  }

  void make_room(size_t more_nodes) {
    nodes_.reserve(size_ + more_nodes, size_);
    boxes_.reserve((places_ + more_nodes) * 2 * p(), places_ * 2 * p());
    defining_.reserve((places_ + more_nodes) * p(), places_ * p());
    queue_.reserve(2 * (size_ + more_nodes + 1), size_ > 0);
  }

  // Those above the point, among others.
  Span bounds_near(size_t point) {
    const size_t block = block_of(point);
    return bounds_above(block, block_ > 1 ? &corners_[block * p()] : front_.rank + point * p());
  }

  Span bounds_above(size_t block, const uint32_t* rank) {
    List& list = lists_[block];
    const Node* const nodes = nodes_.data();
    uint32_t *queue = queue_.data(), *fresh = queue + size_ + 1;
    uint32_t* entries = entries_.data() + list.start;
    size_t alive = 0, end = 0, found = 0;
    const bool is_far = front_.n >= kCachedPoints;
    for (size_t k = 0; is_far && k < list.size; ++k) __builtin_prefetch(nodes + entries[k]);
    for (size_t k = 0, size = list.size; k < size; ++k) {
      const uint32_t bound = entries[alive] = queue[end] = entries[k];
      const bool is_alive = nodes[bound].children == 0;
      __builtin_prefetch(nodes + nodes[bound].children);
      alive += is_alive, end += !is_alive;
    }
    for (size_t k = 0; is_far && k < alive; ++k) __builtin_prefetch(box(entries[k]));
    const auto file = [&](uint32_t bound, bool is_above) HV_INLINE_LAMBDA {
      const bool is_alive = nodes[bound].children == 0;
      queue[end] = fresh[found] = bound;
      end += is_above & !is_alive, found += is_above & is_alive;
    };
    if (list.size == 0) file(0, true);
    for (size_t next = 0; next < end; ++next) {
      // A fixed number of turns, where there is one, is quicker than a mispredicted branch.
      const Node parent = nodes[queue[next]];
      repeat<P>(parent.count, [&](size_t k) HV_INLINE_LAMBDA {
        const auto child = uint32_t(std::min<size_t>(parent.children + k, size_ - 1));
        file(child, (k < parent.count) & (rank[nodes[child].axis] < nodes[child].rank));
      });
    }
    for (size_t k = 0; is_far && k < found; ++k) __builtin_prefetch(box(fresh[k]));
    if (alive + found > list.capacity) {
      list.capacity = uint32_t(2 * (alive + found));
      entries = entries_.reserve(listed_ + list.capacity, listed_) + listed_;
      std::copy_n(entries_.data() + list.start, alive, entries);
      list.start = uint32_t(std::exchange(listed_, listed_ + list.capacity));
    }
    for (size_t k = 0; k < found; ++k) entries[alive++] = fresh[k];
    return {entries, list.size = uint32_t(alive)};
  }

  // Only a tie needs the ranks.
  bool is_above(size_t bound, size_t point) const {
    const double *upper = box(bound) + p(), *own = front_.point(point);
    bool result = true;
    repeat<P>(p(), [&](size_t j) { result &= own[j] <= upper[j]; });
    for (size_t j = 0; result && j < p(); ++j) {
      if (own[j] == upper[j])
        result = front_.rank[point * p() + j] < front_.rank[defining(bound)[j] * p() + j];
    }
    return result;
  }

  // Writes the lower corner of what the point covers of the bound's box, and returns the upper.
  const double* clip(size_t bound, const double* point, double* lower) const {
    for (size_t j = 0; j < p(); ++j) lower[j] = greater(box(bound)[j], point[j]);
    return box(bound) + p();
  }

  HV_INLINE double volume(size_t bound, const double* point) const {
    double lower[kMaxObjectives], product = 1;
    if (front_.extreme) return careful_volume(lower, clip(bound, point, lower), p());
    const double* sides = box(bound);
    repeat<P>(p(), [&](size_t j) {
      product *= greater(sides[p() + j] - greater(sides[j], point[j]), 0.0);
    });
    return product;
  }

  void kill(size_t bound, uint32_t killer) {
    const uint32_t* const ranks = front_.rank;
    uint32_t points[kMaxObjectives], highest[kMaxObjectives];
    repeat<P>(p(), [&](size_t j) { points[j] = defining(bound)[j], highest[j] = 0; });
    repeat<P>(p(), [&](size_t k) {
      if (points[k] == kNobody) return;
      const uint32_t *rank = ranks + points[k] * p(), own = highest[k];
      repeat<P>(p(), [&](size_t j) { highest[j] = std::max(highest[j], rank[j]); });
      highest[k] = own;
    });
    const size_t first = size_;
    free_places_.push_back(nodes_[bound].place);
    for (uint16_t j = 0; j < p(); ++j) {
      if (ranks[killer * p() + j] < highest[j]) continue;
      const uint32_t replaced = std::exchange(points[j], killer);
      add_node(j, ranks[killer * p() + j], points);
      points[j] = replaced;
    }
    nodes_[bound].children = uint32_t(first), nodes_[bound].count = uint16_t(size_ - first);
  }

  void add_node(uint16_t axis, uint32_t rank, const uint32_t* points) {
    if (free_places_.empty()) free_places_.push_back(uint32_t(places_++));
    nodes_[size_] = {rank, axis, 0, 0, free_places_.back()};
    free_places_.pop_back();
    double* sides = box(size_);
    repeat<P>(p(), [&](size_t j) { sides[j] = -kInfinity, sides[p() + j] = front_.ref[j]; });
    repeat<P>(p(), [&](size_t k) {
      if ((defining(size_)[k] = points[k]) == kNobody) return;
      const double* point = front_.point(points[k]);
      sides[p() + k] = point[k];
      for (size_t j = k + 1; j < p(); ++j) sides[j] = greater(sides[j], point[j]);
    });
    ++size_;
  }

  const Antichain& front_;
  const size_t block_;  // 1, or a multiple of kAtOnce
  size_t room_, size_ = 0, places_ = 0, listed_ = 0;
  Values& fallback_;
  Team& team_;
  Buffer<Node> nodes_;
  Buffer<double> boxes_;
  Buffer<uint32_t> defining_, queue_, entries_;
  std::vector<uint32_t> free_places_;
  std::vector<List> lists_;  // per block, its part of `entries_`

  // For blocks of several points. One that has been offered alone lies at infinity.
  std::vector<uint32_t> order_, blocks_, corners_;
  Buffer<double> waiting_;
  std::vector<Best> best_;
};

}  // namespace

std::unique_ptr<Values> values_by_bound_tree(const Antichain& front, size_t steps, Values& fallback,
                                             Team& team) {
  if (front.p == 3) return std::make_unique<BoundTree<3>>(front, steps, fallback, team);
  if (front.p == 4) return std::make_unique<BoundTree<4>>(front, steps, fallback, team);
  if (front.p == 5) return std::make_unique<BoundTree<5>>(front, steps, fallback, team);
  return std::make_unique<BoundTree<0>>(front, steps, fallback, team);
}

}  // namespace hv
