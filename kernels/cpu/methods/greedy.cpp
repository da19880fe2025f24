#include "methods/greedy.hpp"

#include <algorithm>
#include <limits>
#include <utility>

#include "support/buffer.hpp"
#include "support/exact.hpp"
#include "support/tuning.hpp"

namespace hv {
namespace {

struct Entry {
  double cost;  // the lowest leads
  uint32_t point, step;
};

struct ExactEntry : Entry {
  Exact value;
};

// A heap with four children per entry, whose leader can be replaced in one pass.
class Queue {
 public:
  // Spare entries cost infinity, so any group of children can be read whole. Each group fills a
  // cache line.
  explicit Queue(size_t most) : storage_(most + 2 * kWays), heap_(storage_.data() + kWays - 1) {
    std::fill_n(heap_, kWays + 1, kSpare);
  }

  bool empty() const { return size_ == 0; }
  const Entry& leader() const { return heap_[0]; }
  const Entry& runner_up() const { return heap_[least_of(1)]; }

  std::vector<uint32_t> first_points(size_t count) const {
    const auto is_after = [&](size_t a, size_t b) { return heap_[a].cost > heap_[b].cost; };
    std::vector<size_t> edge{0};
    std::vector<uint32_t> points;
    while (!edge.empty() && points.size() < count) {
      std::pop_heap(edge.begin(), edge.end(), is_after);
      const size_t at = edge.back();
      edge.pop_back(), points.push_back(heap_[at].point);
      for (size_t child = kWays * at + 1; child <= kWays * at + kWays && child < size_; ++child)
        edge.push_back(child), std::push_heap(edge.begin(), edge.end(), is_after);
    }
    return points;
  }

  void push(Entry entry) { heap_[size_ + kWays + 1] = kSpare, rise(size_++, entry); }
  void pop() {
    const Entry last = std::exchange(heap_[--size_], kSpare);
    if (!empty()) replace_leader(last);
  }
  // Most entries belong near the bottom, so the hole goes all the way down, without a branch.
  void replace_leader(Entry entry) {
    size_t hole = 0;
    for (size_t child; kWays * hole + 1 < size_; hole = child)
      heap_[hole] = heap_[child = least_of(kWays * hole + 1)];
    rise(hole, entry);
  }

 private:
  static constexpr size_t kWays = 4;
  static constexpr Entry kSpare{std::numeric_limits<double>::infinity(), 0, 0};

  size_t least_of(size_t first) const {
    const Entry* group = &heap_[first];
    const size_t left = group[1].cost < group[0].cost, right = 2 + (group[3].cost < group[2].cost);
    const bool is_right =
        lesser(group[2].cost, group[3].cost) < lesser(group[0].cost, group[1].cost);
    return first + (left ^ ((left ^ right) & -size_t(is_right)));
  }

  void rise(size_t hole, Entry entry) {
    for (; hole && entry.cost < heap_[(hole - 1) / kWays].cost; hole = (hole - 1) / kWays)
      heap_[hole] = heap_[(hole - 1) / kWays];
    heap_[hole] = entry;
  }

  Buffer<Entry> storage_;
  Entry* heap_;
  size_t size_ = 0;
};

// What underflow may take from a value: a little per box, times the widths multiplied in after it.
double underflow_allowance(const Antichain& front) {
  double allowance = 0x1p-1000;
  for (size_t j = 0; j < front.p && !front.extreme; ++j) {
    double span = 1;
    for (size_t i = 0; i < front.n; ++i) span = std::max(span, front.ref[j] - front.point(i)[j]);
    allowance *= span;
  }
  return allowance;
}

}  // namespace

void run_greedy(const Antichain& front, Values& values, bool adding, size_t steps, Team& team,
                const std::function<void(size_t)>& moved) {
  const double sign = adding ? -1 : 1, allowance = underflow_allowance(front);
  const double rounding = values.rounding_share(), tolerance = values.tolerance();
  const bool has_bounds = values.gives_bounds(), may_share = team.workers() > 1;
  // An overflow says only that the value is about the largest double or more.
  const auto cost_of = [&](double value) { return sign * std::min(value, 0x1p1023); };
  const auto is_clearly_before = [&](const Entry& a, const Entry& b) {
    return b.cost - a.cost > rounding * std::max(sign * a.cost, sign * b.cost) + allowance;
  };
  const auto is_exactly_after = [&](const ExactEntry& a, const ExactEntry& b) {
    const int order = a.value.compare(b.value);
    return order ? (order > 0) != adding : front.row[a.point] > front.row[b.point];
  };

  std::vector<Offer>& offers = values.offers;
  values.start();
  Queue queue(front.n);
  std::vector<ExactEntry> close;  // a heap of those that were once too close to call
  uint32_t step = 0;
  const auto revalued = [&](Entry e) {
    return Entry{cost_of(values.value(e.point)), e.point, step};
  };
  // Whether a fresh entry leads all others even in its worst case.
  const auto prevails = [&](Entry entry) {
    entry.cost = cost_of(values.worst_case(entry.point));
    const Entry& rival = queue.runner_up();
    if (tolerance) return entry.cost - rival.cost <= tolerance * std::abs(entry.cost);
    return (std::isinf(rival.cost) || is_clearly_before(entry, rival)) &&
           (close.empty() || is_clearly_before(entry, close[0]));
  };
  for (size_t turn = 1; step < steps; ++turn) {
    if (turn % 16 == 0) team.tick();
    for (const Offer& offer : offers) queue.push({cost_of(offer.value), offer.point, step});
    offers.clear();

    Entry leader;
    if (!close.empty() && (queue.empty() || is_clearly_before(close[0], queue.leader()))) {
      leader = close[0];
      std::pop_heap(close.begin(), close.end(), is_exactly_after);
      close.pop_back();
      if (leader.step != step) {
        queue.push(revalued(leader));
        continue;
      }
    } else if (leader = queue.leader();
               has_bounds &&
               (leader.step != step || cost_of(values.worst_case(leader.point)) != leader.cost ||
                tolerance)) {
      if (leader.step != step || !prevails(leader)) {
        if (leader = revalued(leader); !prevails(leader)) {
          queue.replace_leader(leader);
          continue;
        }
      }
      queue.pop();
    } else {
      if (leader.step != step) {
        if (may_share && values.would_work_ahead(leader.point))
          values.work_ahead(queue.first_points(tuning::valued_ahead(front.n - step)));
        values.expect(queue.runner_up().point);
        queue.replace_leader(revalued(leader));
        continue;
      }
      queue.pop();
      if (leader.point >= front.n) {
        values.open(leader.point);
        continue;
      }
      if ((!queue.empty() && !is_clearly_before(leader, queue.leader())) ||
          (!close.empty() && !is_clearly_before(leader, close[0]))) {
        close.push_back({leader, {}});
        Exact overlaps;
        values.for_each_box(leader.point, [&](const double* lower, const double* upper, int side) {
          (side > 0 ? close.back().value : overlaps).add_box(lower, upper, front.p);
        });
        close.back().value.subtract(overlaps);
        std::push_heap(close.begin(), close.end(), is_exactly_after);
        continue;
      }
    }
    moved(leader.point);
    if (++step < steps) values.move(leader.point);
  }
}

}  // namespace hv
