// Greedy values in two objectives.
//
// No point dominates another, so in sweep order x only falls. What a point alone covers is then one
// rectangle, which reaches to the members on either side of it.
#include <algorithm>

#include "methods/greedy.hpp"
#include "ranks/rank_set.hpp"

namespace hv {
namespace {

// Steps 1 to n are the points, with y rising and x falling. Steps 0 and n + 1 are the reference.
class Staircase : public Values {
 public:
  explicit Staircase(const Antichain& front)
      : n_(front.n), x_(n_ + 2, front.ref[0]), y_(n_ + 2, front.ref[1]), next_(n_ + 2) {
    for (size_t i = 0; i < n_; ++i) x_[i + 1] = front.point(i)[0], y_[i + 1] = front.point(i)[1];
  }

  double value(size_t point) override {
    const auto [before, after] = neighbours(point + 1);
    return area(before, point + 1, after);
  }

  void for_each_box(size_t point, const Box& visit) override {
    const auto [before, after] = neighbours(point + 1);
    const double lower[] = {x_[point + 1], y_[point + 1]}, upper[] = {x_[before], y_[after]};
    visit(lower, upper, 1);
  }

 protected:
  virtual std::pair<size_t, size_t> neighbours(size_t step) const = 0;

  double area(size_t before, size_t step, size_t after) const {
    return (x_[before] - x_[step]) * (y_[after] - y_[step]);
  }

  const size_t n_;
  std::vector<double> x_, y_;
  std::vector<uint32_t> next_;  // of each member
};

class Dropping : public Staircase {
 public:
  using Staircase::Staircase;

  void start() override {
    previous_.resize(n_ + 2);
    for (uint32_t step = 1; step <= n_; ++step) {
      previous_[step] = step - 1, next_[step] = step + 1;
      offers.push_back({step - 1, area(step - 1, step, step + 1)});
    }
  }

  void move(size_t point) override {
    const uint32_t before = previous_[point + 1], after = next_[point + 1];
    next_[before] = after, previous_[after] = before;
  }

 private:
  std::pair<size_t, size_t> neighbours(size_t step) const override {
    return {previous_[step], next_[step]};
  }

  std::vector<uint32_t> previous_;
};

// The values in a gap between two members stand until it is split, so only its best are offered.
class Adding : public Staircase {
 public:
  using Staircase::Staircase;

  void start() override {
    members_.reset(n_ + 1), is_offered_.resize(n_ + 2);
    open_gap(0, n_ + 1);
  }

  void move(size_t point) override {
    const auto [before, after] = neighbours(point + 1);
    members_.insert(point + 1);
    open_gap(before, point + 1), open_gap(point + 1, after);
  }

 private:
  std::pair<size_t, size_t> neighbours(size_t step) const override {
    const size_t before = members_.before(step);
    return {before, next_[before]};
  }

  void open_gap(size_t before, size_t after) {
    next_[before] = uint32_t(after);
    double best = 0;
    for (size_t step = before + 1; step < after; ++step)
      best = std::max(best, area(before, step, after));
    const double least = best * (1 - kRoundingShare) - 0x1p-1000;
    for (size_t step = before + 1; step < after; ++step) {
      if (area(before, step, after) < least || is_offered_[step]) continue;
      is_offered_[step] = true;
      offers.push_back({uint32_t(step - 1), area(before, step, after)});
    }
  }

  RankSet members_;
  std::vector<bool> is_offered_;
};

}  // namespace

std::unique_ptr<Values> values_on_staircase(const Antichain& front, bool adding) {
  if (adding) return std::make_unique<Adding>(front);
  return std::make_unique<Dropping>(front);
}

}  // namespace hv
