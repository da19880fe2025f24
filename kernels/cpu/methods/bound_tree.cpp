// What points would add to a growing set, without any search.
//
// The set's bounds in all p dimensions are kept as a tree: a killed bound points to its children.
// Each waiting point lists the bounds above it, and brings its list up to date by going down.
#include <algorithm>

#include "methods/greedy.hpp"
#include "support/arithmetic.hpp"
#include "support/buffer.hpp"

namespace hv {
namespace {

// P is the number of objectives, or 0 to read it at run time.
template <size_t P>
class BoundTree : public Values {
 public:
  BoundTree(const Antichain& front, const uint32_t* rank, size_t bytes, Values& fallback,
            Team& team)
      : front_(front), rank_(rank), room_(bytes), fallback_(fallback), team_(team) {}

  void start(std::vector<Offer>& offers) override {
    uint32_t nobody[kMaxObjectives];
    std::fill_n(nobody, p(), kNobody);
    make_room(kNodesPerPoint * std::min<size_t>(front_.n, 1024));
    add_node({}, nobody);
    lists_.resize(front_.n);
    for (uint32_t i = 0; i < front_.n; ++i) offers.push_back({i, volume(0, front_.point(i))});
  }

  double value(size_t point) override {
    if (!has_room(0)) return fallback_.value(point);
    const Span bounds = bounds_above(point);
    Sum total;
    for (size_t first = 0; first < bounds.size; first += kPlainTerms) {
      double part = 0;
      for (size_t k = first; k < std::min(bounds.size, first + kPlainTerms); ++k)
        part += volume(bounds.first[k], front_.point(point));
      total.add(part);
    }
    return total.value();
  }

  // On a large front a value is a chain of cache misses, which this starts early.
  void expect(size_t point) override {
    if (!room_ || front_.n < kCachedPoints) return;
    __builtin_prefetch(rank_ + point * p()), __builtin_prefetch(front_.point(point));
    const List list = lists_[point];
    for (size_t k = 0; k < kPrefetched && list.size; ++k)
      __builtin_prefetch(&node(entries_[list.start + std::min<size_t>(k, list.size - 1)]));
  }

  void for_each_box(size_t point, const Box& visit) override {
    if (!has_room(0)) return fallback_.for_each_box(point, visit);
    double lower[kMaxObjectives];
    for (uint32_t bound : bounds_above(point)) {
      visit(lower, clip(bound, front_.point(point), lower), 1);
      team_.tick_sometimes();
    }
  }

  void move(size_t point, std::vector<Offer>& offers) override {
    fallback_.move(point, offers);
    if (!has_room(0)) return;
    const size_t most_children = bounds_above(point).size * p();
    if (!has_room(most_children)) return;
    make_room(most_children);
    for (uint32_t bound : bounds_above(point)) kill(bound, uint32_t(point));
  }

 private:
  static constexpr uint32_t kNobody = UINT32_MAX;
  static constexpr size_t kNodesPerPoint = 4, kPlainTerms = 32, kPrefetched = 8,
                          kCachedPoints = 1024;

  // Its box follows it in memory: the lower corner, then the upper.
  struct Node {
    uint32_t axis, rank;       // where it was lowered from its parent
    uint32_t children, count;  // `children` is 0 while it lives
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

  size_t p() const { return P ? P : front_.p; }
  size_t node_bytes() const { return sizeof(Node) + 2 * p() * sizeof(double); }
  Node& node(size_t bound) const { return *reinterpret_cast<Node*>(&nodes_[bound * node_bytes()]); }
  double* box(size_t bound) const { return reinterpret_cast<double*>(&node(bound) + 1); }

  // Once there is none, the tree is given up.
  bool has_room(size_t more_nodes) {
    const size_t each = node_bytes() + (p() + 2) * sizeof(uint32_t);
    if (room_ && (size_ + more_nodes) * each + listed_ * sizeof(uint32_t) > room_)
      room_ = 0, nodes_ = {}, defining_ = {}, queue_ = {}, entries_ = {};
    return room_;
  }

  void make_room(size_t more_nodes) {
    nodes_.reserve((size_ + more_nodes) * node_bytes(), size_ * node_bytes());
    defining_.reserve((size_ + more_nodes) * p(), size_ * p());
    queue_.reserve(2 * (size_ + more_nodes + 1), size_ > 0);
  }

  HV_INLINE void prefetch_children(size_t bound) const {
    const char* first = reinterpret_cast<const char*>(&node(node(bound).children));
    __builtin_prefetch(first), __builtin_prefetch(first + node_bytes());
  }

  Span bounds_above(size_t point) {
    List& list = lists_[point];
    const uint32_t* rank = rank_ + point * p();
    uint32_t *queue = queue_.data(), *fresh = queue + size_ + 1;
    uint32_t* entries = entries_.data() + list.start;
    size_t alive = 0, end = 0, found = 0;
    for (size_t k = 0, size = list.size; k < size; ++k) {
      const uint32_t bound = entries[alive] = queue[end] = entries[k];
      const bool is_alive = node(bound).children == 0;
      prefetch_children(bound);
      alive += is_alive, end += !is_alive;
    }
    const auto file = [&](uint32_t bound, bool is_above) HV_INLINE_LAMBDA {
      const bool is_alive = node(bound).children == 0;
      queue[end] = fresh[found] = bound;
      end += is_above & !is_alive, found += is_above & is_alive;
    };
    if (list.size == 0) file(0, true);
    for (size_t next = 0; next < end; ++next) {
      // A fixed number of turns, where there is one, is quicker than a mispredicted branch.
      const Node parent = node(queue[next]);
      repeat<P>(parent.count, [&](size_t k) HV_INLINE_LAMBDA {
        const auto child = uint32_t(std::min<size_t>(parent.children + k, size_ - 1));
        file(child, (k < parent.count) & (rank[node(child).axis] < node(child).rank));
      });
    }
    if (alive + found > list.capacity) {
      list.capacity = uint32_t(2 * (alive + found));
      entries = entries_.reserve(listed_ + list.capacity, listed_) + listed_;
      std::copy_n(entries_.data() + list.start, alive, entries);
      list.start = uint32_t(std::exchange(listed_, listed_ + list.capacity));
    }
    for (size_t k = 0; k < found; ++k) entries[alive++] = fresh[k];
    return {entries, list.size = uint32_t(alive)};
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
    repeat<P>(p(), [&](size_t j) { product *= sides[p() + j] - greater(sides[j], point[j]); });
    return product;
  }

  void kill(size_t bound, uint32_t killer) {
    uint32_t defining[kMaxObjectives], highest[kMaxObjectives];
    repeat<P>(p(), [&](size_t j) { defining[j] = defining_[bound * p() + j], highest[j] = 0; });
    repeat<P>(p(), [&](size_t k) {
      if (defining[k] == kNobody) return;
      const uint32_t *rank = rank_ + defining[k] * p(), own = highest[k];
      repeat<P>(p(), [&](size_t j) { highest[j] = std::max(highest[j], rank[j]); });
      highest[k] = own;
    });
    const size_t first = size_;
    for (uint32_t j = 0; j < p(); ++j) {
      if (rank_[killer * p() + j] < highest[j]) continue;
      const uint32_t replaced = std::exchange(defining[j], killer);
      add_node({j, rank_[killer * p() + j], 0, 0}, defining);
      defining[j] = replaced;
    }
    node(bound).children = uint32_t(first), node(bound).count = uint32_t(size_ - first);
  }

  void add_node(Node added, const uint32_t* defining) {
    node(size_) = added;
    double* sides = box(size_);
    repeat<P>(p(), [&](size_t j) { sides[j] = -kInfinity, sides[p() + j] = front_.ref[j]; });
    repeat<P>(p(), [&](size_t k) {
      if ((defining_[size_ * p() + k] = defining[k]) == kNobody) return;
      const double* point = front_.point(defining[k]);
      sides[p() + k] = point[k];
      for (size_t j = k + 1; j < p(); ++j) sides[j] = greater(sides[j], point[j]);
    });
    ++size_;
  }

  const Antichain& front_;
  const uint32_t* rank_;
  size_t room_, size_ = 0, listed_ = 0;
  Values& fallback_;
  Team& team_;
  Buffer<char> nodes_;
  Buffer<uint32_t> defining_, queue_, entries_;
  std::vector<List> lists_;  // per point, its part of `entries_`
};

}  // namespace

std::unique_ptr<Values> values_by_bound_tree(const Antichain& front, const uint32_t* rank,
                                             size_t bytes, Values& fallback, Team& team) {
  if (front.p == 3) return std::make_unique<BoundTree<3>>(front, rank, bytes, fallback, team);
  if (front.p == 4) return std::make_unique<BoundTree<4>>(front, rank, bytes, fallback, team);
  return std::make_unique<BoundTree<0>>(front, rank, bytes, fallback, team);
}

}  // namespace hv
