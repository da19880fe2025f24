// What points are worth to a changing set of members, by the walk and by the split.
#pragma once

#include "functions/workspace.hpp"
#include "methods/greedy.hpp"
#include "split/narrowing.hpp"
#include "walk/credit.hpp"

namespace hv {

// Each value is a walk among the other members, pruned to the bounds above the point.
class ValuesByWalk : public Values {
 public:
  ValuesByWalk(Workspace& space, Team& team, const Owners& owners, bool is_full)
      : space_(space),
        team_(team),
        owners_(owners),
        members_(space.tables.masks, is_full),
        is_full_(is_full),
        walk_(Walk::of<Bounds::kOwned>(
            space.tables, {members_.words(), space.tables.points<char>(), true}, team)) {}

  void report_to(Meter& meter) { walk_.report_to(meter); }

  double value(size_t point) override {
    Sum* credit = space_.sums.reserve(owners_.count + 2);
    credit[point + 1] = {};
    from(point, [&] {
      credit_pool<Credit::kOwnPoint>(space_.tables, walk_, space_.pool, owners_, credit, team_);
    });
    return credit[point + 1].value();
  }

  void for_each_box(size_t point, const Box& visit) override {
    const auto clipped = [&](Corners& box) { visit(box.lower, box.upper, 1); };
    with_corners(space_.tables, clipped, [&](AnyVisitor visitor) {
      from(point, [&] { walk_.drain(space_.pool, visitor); });
    });
  }

  void move(size_t point) override { members_.toggle(point); }

 private:
  template <class Run>
  void from(size_t point, Run run) {
    if (is_full_) members_.toggle(point);
    walk_.start_owned(space_.pool, point + 1, 1);
    run();
    if (is_full_) members_.toggle(point);
  }

  Workspace& space_;
  Team& team_;
  const Owners owners_;
  PointSet members_;
  const bool is_full_;
  Walk walk_;
};

// The walk, for a method that may never need it. Its tables are built when it is first asked, from
// the ranking of all axes, unless that has been freed.
class WalkInReserve : public Values {
 public:
  WalkInReserve(Workspace& space, Team& team, const Owners& owners, bool is_full,
                bool has_tables = false)
      : space_(space), team_(team), owners_(owners), is_full_(is_full), has_tables_(has_tables) {}

  double value(size_t point) override { return ready().value(point); }
  void for_each_box(size_t point, const Box& visit) override { ready().for_each_box(point, visit); }
  void move(size_t point) override { moved_.push_back(uint32_t(point)); }

  Values& ready() {
    if (!walk_) {
      Tables& tables = space_.tables;
      if (!has_tables_)
        tables.ranking.n ? tables.build_from_ranking(team_) : tables.build(space_.front, team_);
      walk_.emplace(space_, team_, owners_, is_full_);
    }
    for (; !moved_.empty(); moved_.pop_back()) walk_->move(moved_.back());
    return *walk_;
  }

 private:
  Workspace& space_;
  Team& team_;
  const Owners owners_;
  const bool is_full_, has_tables_;
  std::vector<uint32_t> moved_;
  std::optional<ValuesByWalk> walk_;
};

// The front by sweep position, as the methods without tables take it.
class Listed {
 public:
  // Has ranks if the ranking has all its axes.
  Listed(Workspace& space, bool has_ranks)
      : owners(own_points(space.tables.ranking, space.front.extreme, space.numbers)),
        rows_(space.front.n),
        ranks_(has_ranks ? space.front.n * space.front.p : 0) {
    const Front& front = space.front;
    const Ranking& ranking = space.tables.ranking;
    const size_t n = front.n, p = front.p;
    for (size_t i = 0; i < n; ++i) rows_[i] = front.row(ranking.source()[i]);
    for (size_t j = 0; has_ranks && j < p; ++j) {
      for (uint32_t r = 0; r < n; ++r)
        ranks_[(j + 1 < p ? ranking.order(j)[r] : r) * p + j] = r + 1;
    }
    points = {
        n, p, owners.coordinates + p, front.ref(), rows_.data(), front.extreme, ranks_.data()};
  }

  const Owners owners;
  Antichain points;

 private:
  std::vector<uint32_t> rows_, ranks_;
};

// Each value is what the other members leave uncovered of the point's box. A choice needs few of
// its digits, so it comes as bounds, which narrow each time that it is asked for. They are certain
// unless there is a tolerance, which estimates meet much sooner.
class ValuesBySplit : public Values {
 public:
  // Dropping needs space.sides. Adding keeps only the members there, of which `steps` are to come.
  ValuesBySplit(Workspace& space, Team& team, const Antichain& points, bool adding, size_t steps,
                bool has_bounds, double rtol)
      : space_(space),
        sides_(space.sides),
        team_(team),
        points_(points),
        adding_(adding),
        has_bounds_(has_bounds),
        rtol_(rtol),
        known_(points.n) {
    if (adding) space.sides.start_empty(space.front, steps), guest_.emplace(sides_);
  }

  // Subtraction magnifies each of a term's roundings.
  double rounding_share() const override { return 2 * kRoundingShare * tuning::kCancellationMax; }
  double tolerance() const override { return rtol_ / 2; }
  bool gives_bounds() const override { return has_bounds_; }

  void start() override {
    if (!offers.empty()) return;
    offers.resize(points_.n);
    const auto offer = [&](split::Solver& solver, size_t first, size_t end) {
      for (size_t i = first; i < end; ++i) offers[i] = {uint32_t(i), narrow(solver, i)};
    };
    adding_ ? offer(space_.solver, 0, points_.n) : split::share_questions(points_.n, team_, offer);
  }

  double value(size_t point) override { return narrow(space_.solver, point); }
  double worst_case(size_t point) override { return known_[point].worst; }

  void for_each_box(size_t point, const Box& visit) override {
    pose(space_.solver, point);
    split::SingleBoxes sink(space_.solver.scale(), visit);
    space_.solver.run(sink, team_, nullptr);
  }

  void move(size_t point) override {
    known_[point].has_moved = true, ++step_;
    if (adding_) space_.sides.add(points_.point(point)), guest_.emplace(sides_);
  }

 private:
  struct Known {
    split::Narrowing runs;
    double best = kNaN, worst = kNaN;  // for its chance to lead
    double finer = 1;                  // the next run's grain, over the last one's
    size_t step = SIZE_MAX, draws = 0;
    bool has_moved = false;
  };

  void pose(split::Solver& solver, size_t point) {
    if (adding_) return void(solver.pose(sides_, guest_->admit(points_.point(point))));
    const auto counts = [this, point](size_t k) { return k != point && !known_[k].has_moved; };
    solver.pose(sides_, {sides_.box(point), counts});
  }

  HV_NOINLINE double narrow(split::Solver& solver, size_t point) {
    Known& known = known_[point];
    split::Narrowing& runs = known.runs;
    pose(solver, point);
    if (!has_bounds_) return solver.measure(team_, nullptr);
    if (std::exchange(known.step, step_) == step_) {
      runs.grain /= known.finer;
    } else {
      // An added point may take nearly all from another, but a dropped one changes little.
      const double before = runs.grain;
      runs = {};
      runs.grain = adding_ && step_ ? std::min(known.best, 0x1p1023) / tuning::stale_grains(rtol_)
                   : before         ? before
                                    : solver.rough_size() / tuning::kFirstValueGrains;
    }
    if (!(runs.grain > split::kLeastGrain) ||
        solver.prepare(runs.grain, team_) <= tuning::kExactValueMax)
      return known.best = known.worst = solver.measure(team_, nullptr);

    std::optional<Dice> dice;
    if (rtol_) dice.emplace(double(++known.draws * points_.n + point) * 0x1p-53);
    split::Pruned sink(solver.scale(), runs.grain, runs.is_long(), dice);
    runs.record(solver.run(sink, team_, nullptr));
    const double value = sink.value();
    if (!std::isfinite(value + sink.slack()))
      return known.best = known.worst = solver.measure(team_, nullptr);
    known.finer = std::min(runs.finer_for_work(tuning::kValueGrowth), tuning::kValueStepMax);
    double reach = sink.slack() + rounding_share() * (std::abs(value) + sink.slack());
    if (rtol_) {
      const double error = runs.error_of(sink),
                   allowed = rtol_ / tuning::kErrorsInTolerance * value;
      if (error <= allowed) return known.best = known.worst = value;
      if (error < value)
        known.finer =
            std::min(known.finer, runs.finer_for_error(error / allowed / tuning::kErrorMargin));
      reach = tuning::kErrorsInBound * error;
    } else if (reach < 0x1p-20 * value) {
      known.finer = kInfinity;  // a near tie, which more bounds would not settle
    }
    const double low = std::max(value - reach, 0.0), high = value + reach;
    const double stale = rtol_ ? kNaN : known.best;  // which still holds
    known.worst = adding_ ? low : high;
    return known.best = adding_ ? std::fmin(high, stale) : std::fmax(low, stale);
  }

  Workspace& space_;
  const split::Sides& sides_;
  Team& team_;
  const Antichain& points_;
  const bool adding_, has_bounds_;
  const double rtol_;
  size_t step_ = 0;
  std::vector<Known> known_;
  std::optional<split::Guest> guest_;
};

}  // namespace hv
