// What single boxes cover alone, by the split: the box is the cell, its rivals are clipped to it,
// and what they leave uncovered is added up. So a tiny result is never a difference of large ones.
#pragma once

#include "split/solver.hpp"

namespace hv::split {

// Whether the point at one sweep position counts against that at another.
using Rivals = std::function<bool(size_t own, size_t other)>;

inline bool any_other(size_t own, size_t other) { return own != other; }

// The work of `count` questions, from as many of them as the budget allows. One without a box is
// not asked.
inline double forecast_all(const Sides& sides, size_t count,
                           const std::function<Question(size_t)>& question, Team& team,
                           double budget) {
  const double each = tuning::kDescentCost + 20 * double(sides.n);
  const size_t sampled = size_t(std::min(std::max(budget / each / 2, 2.0), double(count)));
  Solver solver;
  double work = 0;
  for (size_t k = 0; k < sampled; ++k) {
    const Question asked = question((2 * k + 1) * count / (2 * sampled));
    if (asked.box) work += solver.pose(sides, asked).forecast(team, budget / double(sampled));
  }
  return work * double(count) / double(sampled);
}

inline Question about_point(const Sides& sides, size_t position, const Rivals& rivals) {
  return {sides.box(position), [&rivals, position](size_t k) { return rivals(position, k); }};
}

inline double forecast_points(const Sides& sides, const Rivals& rivals, Team& team, double budget) {
  const auto question = [&](size_t position) { return about_point(sides, position, rivals); };
  return forecast_all(sides, sides.n, question, team, budget);
}

// Calls work(solver, first, end) on runs of `count` questions, on all workers.
inline void share_questions(size_t count, Team& team,
                            const std::function<void(Solver&, size_t, size_t)>& work) {
  const size_t step = std::max<size_t>(count / 64, 4);
  team.for_each((count + step - 1) / step, [&](size_t task, size_t) {
    Solver solver;
    work(solver, task * step, std::min(count, (task + 1) * step));
  });
}

// Writes out[position] for the sweep positions `asked`. The job is `share` of the front's.
inline void exclusive_volumes(const Sides& sides, const Rivals& rivals,
                              const std::vector<uint32_t>& asked, Team& team, double share,
                              double* out) {
  const auto question = [&](size_t k) { return about_point(sides, asked[k], rivals); };
  Meter meter(team, share,
              [&](double work) { return forecast_all(sides, asked.size(), question, team, work); });
  share_questions(asked.size(), team, [&](Solver& solver, size_t first, size_t end) {
    for (size_t k = first; k < end; ++k)
      out[asked[k]] = solver.pose(sides, question(k)).measure(team, &meter);
  });
}

// A point from outside the front as a box. On each axis it takes the place of the next longer side,
// which is as good, since all boxes get clipped to it.
class Guest {
 public:
  explicit Guest(const Sides& sides) : sides_(sides), scale_(sides.scale()) {
    const size_t size = scale_.p * scale_.stride;
    scale_.reach = std::copy_n(scale_.reach, size, reach_.reserve(size)) - size;
  }

  // `point` lies strictly inside the reference, at a finite distance.
  Question admit(const double* point) {
    double ref[kMaxObjectives];
    for (size_t j = 0; j < scale_.p; ++j) {
      const double* own = sides_.scale().axis(j);
      double* reach = &reach_[j * scale_.stride];
      reach[box_[j]] = own[box_[j]];
      box_[j] = Rank(std::lower_bound(own, own + sides_.top()[j] + 1, -point[j]) - own);
      reach[box_[j]] = -point[j], ref[j] = -own[0];
    }
    scale_.extreme = sides_.scale().extreme || is_extreme(point, ref, scale_.p);
    return {box_, nullptr, &scale_};
  }

  // After admit(), the area of what it alone covers in its own plane on axis j. Only boxes that
  // reach that plane count, so the axis is never cut, and its side is made 1.
  double face(size_t j, Solver& solver, Team& team, Meter* meter) {
    double* reach = &reach_[j * scale_.stride];
    const double start = std::exchange(reach[0], 0), end = std::exchange(reach[box_[j]], 1);
    const auto reaches = [&](size_t position) { return sides_.box(position)[j] >= box_[j]; };
    const double area = solver.pose(sides_, {box_, reaches, &scale_}).measure(team, meter);
    reach[0] = start, reach[box_[j]] = end;
    return area;
  }

 private:
  const Sides& sides_;
  Scale scale_;
  Buffer<double> reach_;
  Rank box_[kMaxObjectives] = {};
};

}  // namespace hv::split
