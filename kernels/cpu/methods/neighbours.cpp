// What a point of a large front alone covers, from its neighbours only.
//
// A value stands for as long as its neighbours are members, so threads can work ahead of the steps.
#include <cmath>

#include "methods/corner_tree.hpp"
#include "methods/greedy.hpp"
#include "methods/small_walk.hpp"
#include "ranks/nearness.hpp"
#include "support/arithmetic.hpp"
#include "support/buffer.hpp"
#include "support/tuning.hpp"

namespace hv {
namespace {

template <size_t P>
class Neighbourhoods : public Values {
 public:
  Neighbourhoods(const Antichain& front, Values& fallback, Team& team)
      : front_(front),
        fallback_(fallback),
        team_(team),
        order_(order_by_nearness(front.rank, front.n, P, CornerTree<P>::kFan, team)),
        slot_(front.n),
        is_member_(front.n, true),
        points_(front.n),
        tree_(front.n) {
    for (uint32_t slot = 0; slot < front.n; ++slot) {
      const size_t point = order_[slot];
      slot_[point] = slot;
      std::copy_n(front.rank + point * P, P, points_[slot].rank);
      std::copy_n(front.point(point), P, points_[slot].coordinate);
      tree_.set(slot, points_[slot].rank);
    }
  }

  // Whether most points have few enough neighbours.
  bool is_sparse() {
    size_t crowded = 0;
    for (size_t k = 0; k < 16; ++k) crowded += !search(scratch_, (2 * k + 1) * front_.n / 32);
    return crowded < 4;
  }

  void empty() { tree_.clear(), is_member_.assign(front_.n, false); }

  void start() override {
    if (team_.workers() > 1) ahead_.resize(front_.n);
  }

  bool would_work_ahead(size_t point) const override {
    return !ahead_.empty() && ahead_[slot_[point]].batch != batch_;
  }

  void work_ahead(const std::vector<uint32_t>& points) override {
    ++batch_;
    share(points.size(), 8, [&](Scratch& scratch, size_t k) {
      const size_t slot = slot_[points[k]];
      Ahead& ahead = ahead_[slot];
      ahead.batch = batch_;
      if (stands(ahead)) return;
      ahead.value = measure(scratch, slot);
      ahead.neighbours.assign(scratch.found.slot, scratch.found.slot + scratch.found.count);
    });
  }

  double value(size_t point) override {
    const size_t slot = slot_[point];
    if (!ahead_.empty() && stands(ahead_[slot])) return ahead_[slot].value;
    const double found = measure(scratch_, slot);
    return std::isnan(found) ? fallback_.value(point) : found;
  }

  void expect(size_t point) override {
    __builtin_prefetch(&points_[slot_[point]]), tree_.expect(slot_[point]);
  }

  void for_each_box(size_t point, const Box& visit) override {
    if (!search(scratch_, slot_[point])) return fallback_.for_each_box(point, visit);
    scratch_.walk.run([&](double* lower, double* upper) { visit(lower, upper, 1); });
  }

  void move(size_t point) override {
    const size_t slot = slot_[point];
    fallback_.move(point);
    tree_.set(slot, (is_member_[slot] ^= 1) ? points_[slot].rank : nullptr);
  }

 private:
  struct Scratch {
    typename CornerTree<P>::Found found;
    SmallWalk<P> walk;
  };
  struct Ahead {
    double value = kNaN;
    size_t batch = 0;
    std::vector<uint32_t> neighbours;
  };

  bool stands(const Ahead& ahead) const {
    bool result = !std::isnan(ahead.value);
    for (const uint32_t slot : ahead.neighbours) result &= is_member_[slot];
    return result;
  }

  void share(size_t count, size_t run, const std::function<void(Scratch&, size_t)>& work) {
    team_.for_each((count + run - 1) / run, [&](size_t task, size_t) {
      Scratch scratch;
      for (size_t k = task * run; k < std::min(count, (task + 1) * run); ++k) work(scratch, k);
    });
  }

  bool search(Scratch& scratch, size_t slot) const {
    auto& found = scratch.found;
    if (!tree_.search(slot, points_[slot].rank, found)) return false;
    scratch.walk.pose(points_[slot], front_.ref, points_.data(), found.slot, found.hides,
                      found.count);
    return true;
  }

  // NaN if the neighbours are too many.
  double measure(Scratch& scratch, size_t slot) const {
    if (!search(scratch, slot)) return kNaN;
    Sum total;
    scratch.walk.run([&](double* lower, double* upper) HV_INLINE_LAMBDA {
      double volume = 1;
      repeat<P>(P, [&](size_t j) { volume *= upper[j] - lower[j]; });
      total.add(volume);
    });
    return total.value();
  }

  const Antichain& front_;
  Values& fallback_;
  Team& team_;
  const std::vector<uint32_t> order_;  // the points by slot
  std::vector<uint32_t> slot_;
  std::vector<uint8_t> is_member_;
  std::vector<Located<P>> points_;  // by slot
  CornerTree<P> tree_;
  Scratch scratch_;
  std::vector<Ahead> ahead_;
  size_t batch_ = 1;
};

template <size_t P>
std::unique_ptr<Values> if_sparse(const Antichain& front, bool is_full, Values& fallback,
                                  Team& team) {
  auto values = std::make_unique<Neighbourhoods<P>>(front, fallback, team);
  if (!values->is_sparse()) return nullptr;
  if (!is_full) values->empty();
  return values;
}

}  // namespace

std::unique_ptr<Values> values_by_neighbours(const Antichain& front, bool is_full, Values& fallback,
                                             Team& team) {
  return (front.p == 3 ? if_sparse<3> : if_sparse<4>)(front, is_full, fallback, team);
}

}  // namespace hv
