// What candidates would add to a front: walks pruned to the bounds above them, many in one pool.
#pragma once

#include "functions/workspace.hpp"
#include "walk/credit.hpp"

namespace hv {

class Queries {
 public:
  Queries(const Tables& tables, Team& team)
      : tables_(tables),
        team_(team),
        p_(tables.ranking.p),
        coordinates_((kMost + 2) * p_),
        floors_(kMost * kMaxObjectives * sizeof(uint32_t)) {}

  // `point` lies strictly inside `ref`. Its gain is in `*out` after finish().
  void add(const double* point, const double* ref, double* out) {
    uint32_t above[kMaxObjectives];
    repeat<0>(p_,
              [&](size_t j) { above[j] = uint32_t(tables_.ranking.count_up_to(j, point[j])) + 1; });
    if (tables_.is_dominated(above, tables_.masks.everyone())) return void(*out = 0);
    tables_.with_layout([&](auto row) {
      using Row = decltype(row);
      auto* floor = reinterpret_cast<Row*>(floors_.data())[count_].lanes();
      store(floor, row);
      repeat<0>(p_, [&](size_t j) { floor[j] = typename Row::Rank(above[j] - 1); });
    });
    results_[count_++] = out;
    std::copy_n(point, p_, &coordinates_[count_ * p_]);
    extreme_ |= is_extreme(point, ref, p_);
    if (count_ == kMost) finish();
  }

  HV_NOINLINE void finish() {
    if (!count_) return;
    const Walk walk =
        Walk::of<Bounds::kOwned>(tables_, {tables_.masks.everyone(), floors_.data(), true}, team_);
    Sum credit[kMost + 2];
    walk.start_owned(pool_, 1, count_);
    credit_pool<Credit::kQuery>(tables_, walk, pool_, {count_, coordinates_.data(), extreme_},
                                credit, team_);
    for (size_t k = 0; k < count_; ++k) *results_[k] = credit[k + 1].value();
    count_ = 0, extreme_ = false;
    team_.tick();
  }

 private:
  static constexpr size_t kMost = tuning::kQueriesPerWalk;

  const Tables& tables_;
  Team& team_;
  const size_t p_;
  size_t count_ = 0;
  bool extreme_ = false;
  Buffer<double> coordinates_;
  Buffer<char> floors_;
  double* results_[kMost];
  Pool pool_;
};

// `candidates` is (fronts, count, p), minimised and free of NaN.
inline void improvements(Workspace& space, Team& team, const Strided& candidates, size_t index,
                         size_t count, double* out) {
  Front& front = space.front;
  space.filter.apply(front);
  space.tables.build(front, team);
  sweep2d::Steps steps;
  if (front.p == 2) steps.build(space.tables.ranking);

  // In order of level, one candidate's walk reads the part of the tables that the last one did.
  std::vector<uint32_t> order;
  if (front.n > tuning::kExactMaskMax && count < INT32_MAX) {
    double* level = space.numbers.reserve(2 * count);
    for (size_t c = 0; c < count; ++c) level[c] = candidates.number(index, c, front.p - 1);
    order.resize(count);
    argsort(level, count, range_of(level, count), order.data(), level + count, team);
  }

  for_each_run(count, team, [&](size_t first, size_t end) {
    Queries queries(space.tables, team);
    for (size_t turn = first; turn < end; ++turn) {
      const size_t c = order.empty() ? turn : order[turn];
      double point[kMaxObjectives];
      repeat<0>(front.p, [&](size_t j) { point[j] = candidates.number(index, c, j); });
      if (!front.is_inside(point)) {
        out[c] = 0;
      } else if (front.p == 2 && !is_extreme(point, front.ref(), 2)) {
        out[c] = steps.improvement(point);
      } else {
        queries.add(point, front.ref(), out + c);
      }
      if (turn % 64 == 63) team.tick();
    }
    queries.finish();
  });
}

}  // namespace hv
