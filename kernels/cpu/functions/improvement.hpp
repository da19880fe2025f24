// What candidates would add to a front: walks pruned to the bounds above them, many in one pool.
//
// The slope in a coordinate is minus the area of that region's face in the candidate's own plane.
#pragma once

#include "functions/choice.hpp"
#include "walk/credit.hpp"

namespace hv {

class Queries {
 public:
  Queries(const Tables& tables, Team& team, bool faces, Meter* meter = nullptr)
      : tables_(tables),
        team_(team),
        meter_(meter),
        p_(tables.ranking.p),
        faces_(faces),
        width_(faces ? p_ : 1),
        coordinates_((kMost + 2) * p_),
        floors_(kMost * kMaxObjectives * sizeof(uint32_t)) {}

  // `point` lies strictly inside `ref`. Its gain, or its faces, are at `out` after finish().
  void add(const double* point, const double* ref, double* out) {
    uint32_t above[kMaxObjectives];
    repeat<0>(p_,
              [&](size_t j) { above[j] = uint32_t(tables_.ranking.count_up_to(j, point[j])) + 1; });
    if (tables_.is_dominated(above, tables_.masks.everyone()))
      return void(std::fill_n(out, width_, 0));
    // Its level's points kill nearest first only from its own place among them.
    if (tables_.ranking.ties) above[p_ - 1] = uint32_t(tables_.ranking.count_before(point)) + 1;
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

  // The work that finish() would take.
  double forecast(double budget) const {
    return count_ ? forecast_any_size(walk(), team_, budget) : 0;
  }

  HV_NOINLINE void finish() {
    if (!count_) return;
    Walk walk = this->walk();
    if (meter_) walk.report_to(*meter_);
    Sum* credit = credit_.zeroed((count_ + 2) * width_);
    walk.start_at_root(pool_);
    (faces_ ? credit_pool<Credit::kFaces>
            : credit_pool<Credit::kQuery>)(tables_, walk, pool_,
                                           {count_, coordinates_.data(), extreme_}, credit, team_);
    for (size_t k = 0; k < count_; ++k)
      repeat<0>(width_, [&](size_t j) { results_[k][j] = credit[(k + 1) * width_ + j].value(); });
    count_ = 0, extreme_ = false;
    team_.tick();
  }

 private:
  static constexpr size_t kMost = tuning::kQueriesPerWalk;

  Walk walk() const {
    const Scope scope{tables_.masks.everyone(), floors_.data(), true, count_};
    return Walk::of<Bounds::kOwned>(tables_, scope, team_);
  }

  const Tables& tables_;
  Team& team_;
  Meter* const meter_;
  const size_t p_;
  const bool faces_;
  const size_t width_;
  size_t count_ = 0;
  bool extreme_ = false;
  Buffer<double> coordinates_;
  Buffer<char> floors_;
  Buffer<Sum> credit_;
  double* results_[kMost];
  Pool pool_;
};

// The candidates of one front: minimised, and free of NaN.
struct Candidates {
  Strided all;
  size_t index, count;
  bool faces;

  size_t results_each(size_t p) const { return faces ? p : 1; }

  // False if it lies outside the reference, and so adds nothing.
  bool read(size_t c, const Front& front, double* point) const {
    repeat<0>(front.p, [&](size_t j) { point[j] = all.number(index, c, j); });
    return front.is_inside(point);
  }
};

inline double forecast_by_split(const Workspace& space, Team& team, const Candidates& candidates,
                                double budget) {
  split::Guest guest(space.sides);
  const auto question = [&](size_t c) {
    double point[kMaxObjectives];
    const bool is_asked =
        candidates.read(c, space.front, point) && !space.front.is_unbounded(point);
    return is_asked ? guest.admit(point) : split::Question{};
  };
  return split::forecast_all(space.sides, candidates.count, question, team, budget);
}

inline double forecast_by_walk(const Workspace& space, Team& team, const Candidates& candidates,
                               double budget) {
  const size_t count = candidates.count, sampled = std::min<size_t>(count, budget < 1e6 ? 4 : 32);
  Queries queries(space.tables, team, false);
  for (size_t k = 0; k < sampled; ++k) {
    double point[kMaxObjectives], unused;
    if (candidates.read((2 * k + 1) * count / (2 * sampled), space.front, point))
      queries.add(point, space.front.ref(), &unused);
  }
  return sampled ? queries.forecast(budget) * double(count) / double(sampled) : 0;
}

// Leaves candidates with infinite sides to `careful`.
inline void improvements_by_split(Workspace& space, Team& team, const Candidates& candidates,
                                  double* out, bool* careful) {
  const Front& front = space.front;
  const split::Sides& sides = space.sides;
  Meter meter(team, 1,
              [&](double budget) { return forecast_by_split(space, team, candidates, budget); });
  split::share_questions(candidates.count, team, [&](auto& solver, size_t first, size_t end) {
    split::Guest guest(sides);
    for (size_t c = first; c < end; ++c, team.tick_sometimes()) {
      double point[kMaxObjectives];
      const bool is_inside = candidates.read(c, front, point);
      careful[c] = is_inside && front.is_unbounded(point);
      if (careful[c]) continue;
      const size_t width = candidates.results_each(front.p);
      const split::Question whole = is_inside ? guest.admit(point) : split::Question{};
      for (size_t j = 0; j < width; ++j) {
        out[c * width + j] = !is_inside         ? 0
                             : candidates.faces ? guest.face(j, solver, team, &meter)
                                                : solver.pose(sides, whole).measure(team, &meter);
      }
    }
  });
}

// Only for the candidates that are `wanted`, unless that is null.
inline void improvements_by_walk(Workspace& space, Team& team, const Candidates& candidates,
                                 double* out, const bool* wanted) {
  const Front& front = space.front;
  const size_t count = candidates.count, width = candidates.results_each(front.p);
  const bool has_steps = front.p == 2 && !candidates.faces;
  sweep2d::Steps steps;
  if (has_steps) steps.build(space.tables.ranking);

  // In order of level, one candidate's walk reads the part of the tables that the last one did.
  std::vector<uint32_t> order;
  if (front.n > tuning::kExactMaskMax && count < INT32_MAX) {
    double* level = space.numbers.reserve(2 * count);
    for (size_t c = 0; c < count; ++c)
      level[c] = candidates.all.number(candidates.index, c, front.p - 1);
    order.resize(count);
    argsort(level, count, range_of(level, count), order.data(), level + count, team);
  }

  // In few objectives all candidates take about as long, and none takes long.
  const bool counts_work = front.p > 4;
  const auto forecast = [&](double work) {
    return forecast_by_walk(space, team, candidates, work);
  };
  Meter meter(team, 1, counts_work ? std::cref(forecast) : Meter::Forecast());
  for_each_run(count, team, [&](size_t first, size_t end) {
    Queries queries(space.tables, team, candidates.faces, counts_work ? &meter : nullptr);
    for (size_t turn = first; turn < end; ++turn) {
      const size_t c = order.empty() ? turn : order[turn];
      double point[kMaxObjectives];
      if (wanted && !wanted[c]) continue;
      if (!candidates.read(c, front, point)) {
        std::fill_n(out + c * width, width, 0);
      } else if (has_steps && !is_extreme(point, front.ref(), 2)) {
        out[c] = steps.improvement(point);
      } else {
        queries.add(point, front.ref(), out + c * width);
      }
      if (turn % 64 == 63) team.tick();
    }
    queries.finish();
    if (!counts_work) meter.advance(double(end - first) / double(count));
  });
}

inline void improvements_as_scaled(Workspace& space, Team& team, const Candidates& candidates,
                                   double* out) {
  space.filter.apply(space.front);
  const auto by_split = [&](double budget) {
    // A face is a question of its own.
    return double(candidates.results_each(space.front.p) + 1) / 2 *
           forecast_by_split(space, team, candidates, budget);
  };
  const auto by_walk = [&](double work) { return forecast_by_walk(space, team, candidates, work); };
  const Forecasts work{std::cref(by_split), std::cref(by_walk)};
  if (!prepare_split(space, team, Job::kNewPoints, &work))
    return improvements_by_walk(space, team, candidates, out, nullptr);
  Buffer<bool> careful(candidates.count);
  improvements_by_split(space, team, candidates, out, careful.data());
  if (!std::count(careful.data(), careful.data() + candidates.count, true)) return;
  space.tables.build_from_ranking(team);
  improvements_by_walk(space, team, candidates, out, careful.data());
}

inline void improvements(Workspace& space, Team& team, const Candidates& candidates, double* out) {
  Front& front = space.front;
  const size_t p = front.p, count = candidates.count;
  bool needs_units = front.extreme;
  for (size_t c = 0; may_split(front) && !needs_units && c < count; ++c) {
    double point[kMaxObjectives];
    needs_units = candidates.read(c, front, point) && is_extreme(point, front.ref(), p);
  }
  if (!needs_units) return improvements_as_scaled(space, team, candidates, out);
  Buffer<double> copies(count * p);
  for (size_t c = 0; c < count; ++c) {
    if (!candidates.read(c, front, &copies[c * p])) std::copy_n(front.ref(), p, &copies[c * p]);
  }
  const Units units(front, team, Resolves::kGaps, copies.data(), count);
  const auto step = std::ptrdiff_t(sizeof(double));
  const Strided rows{reinterpret_cast<char*>(copies.data()), {0, std::ptrdiff_t(p) * step, step}};
  improvements_as_scaled(space, team, {rows, 0, count, candidates.faces}, out);
  for (size_t k = 0; k < count * candidates.results_each(p); ++k)
    out[k] = candidates.faces ? units.area(out[k], k % p) : units.volume(out[k]);
}

}  // namespace hv
