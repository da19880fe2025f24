// The expected improvement of Gaussian candidates. Cells come from the walk in segments of bounded
// size, and every candidate is summed over one segment before the next is gathered.
#pragma once

#include "functions/boxes.hpp"
#include "gaussian/group.hpp"

namespace hv {

template <bool Slopes>
class Expectations {
 public:
  Expectations(const Ranking& ranking, const Gaussians& candidates, size_t index, Team& team)
      : ranking_(ranking),
        candidates_(candidates),
        index_(index),
        p_(ranking.p),
        width_(Slopes ? 1 + 2 * p_ : 1),
        team_(team) {
    clear();
  }

  void clear() { sums_.assign(candidates_.count * width_, {}); }

  void add(gaussian::CellRun cells, Meter* meter) {
    const size_t groups = (candidates_.count + kDoubles - 1) / kDoubles;
    const size_t work = groups * p_ * (cells.count + 32 * (ranking_.n + 2));
    const size_t tasks =
        std::min({groups, work / tuning::kExpectationTask + 1, 32 * team_.workers() - 31});
    team_.for_each(tasks, [&](size_t task, size_t) {
      gaussian::Group<Slopes> group(ranking_, team_);
      for (size_t k = groups * task / tasks; k < groups * (task + 1) / tasks; ++k) {
        add_group(group, k * kDoubles, cells);
        if (meter) meter->advance(1 / double(groups));
      }
    });
  }

  // A row per candidate: the value, then any slopes in the mean and in the deviation.
  void write(double* out) const {
    for (size_t c = 0; c < candidates_.count; ++c, out += width_) {
      const Wide* own = &sums_[c * width_];
      out[0] = candidates_.log ? own->log() : own->value();
      int size;
      const double mantissa = std::frexp(own->mantissa, &size);
      for (size_t k = 1; k < width_; ++k) {
        const double slope = !candidates_.log ? own[k].at(-own->power)
                             : mantissa > 0   ? own[k].at(size) / mantissa
                                              : 0;
        // Both kinds of sum are positive but for rounding, and NaN only after an overflow.
        out[k] = (k <= p_ ? -1 : 1) * (std::isnan(slope) ? kInfinity : std::max(slope, 0.0)) + 0.0;
      }
    }
  }

 private:
  using Wide = gaussian::Wide;

  void add_group(gaussian::Group<Slopes>& group, size_t first, gaussian::CellRun cells) {
    const size_t lanes = std::min(kDoubles, candidates_.count - first);
    for (size_t j = 0; j < p_; ++j) {
      Doubles mean{}, deviation{};
      for (size_t lane = 0; lane < kDoubles; ++lane) {
        const size_t c = first + std::min(lane, lanes - 1);
        mean[lane] = candidates_.mean.number(index_, c, j);
        deviation[lane] = std::abs(candidates_.deviation.number(index_, c, j));  // -0 is allowed
      }
      group.set_axis(j, mean, deviation);
    }
    gaussian::Sums sums;
    group.sum_plainly(cells, sums);
    unsigned left = 0;
    for (size_t lane = 0; lane < lanes; ++lane) {
      const double power = sums.power[lane], least = group.least_plain_total();
      const double most = std::max(sums.total[lane], sums_[(first + lane) * width_].at(power));
      // Larger powers have no room for the small ones that are added to them.
      if (most >= least && power > -0x1p50) {
        keep(sums, lane, first + lane);
      } else if (power > gaussian::kNoPower && can_show(sums, lane, least)) {
        left |= 1u << lane;
      }
    }
    if (left) group.sum_widely(cells, sums);
    for (; left; left &= left - 1) keep(sums, lowest_bit(left), first + lowest_bit(left));
  }

  // Whether a plain total this small, or its slopes, would be more than 0 in the result.
  bool can_show(const gaussian::Sums& sums, size_t lane, double total) const {
    double steepest = 0;
    for (size_t j = 0; Slopes && j < p_; ++j)
      steepest = std::max(steepest, sums.steepness[j][lane]);
    return candidates_.log || Wide{total, sums.power[lane] + steepest}.value() > 0;
  }

  // The powers of slopes count from the value's, which may be too large to add them to.
  void keep(const gaussian::Sums& sums, size_t lane, size_t c) {
    Wide* own = &sums_[c * width_];
    const double power = sums.power[lane], before = own->power;
    if (power <= gaussian::kNoPower) return;
    own->power = std::max(before, power);
    own->mantissa =
        Wide{own->mantissa, before}.at(own->power) + Wide{sums.total[lane], power}.at(own->power);
    for (size_t k = 1; Slopes && k < width_; ++k) {
      const size_t j = k - 1 - (k > p_ ? p_ : 0);
      own[k].power += before - own->power;
      own[k].add({(k > p_ ? sums.density : sums.below)[j][lane],
                  sums.steepness[j][lane] + (power - own->power)});
    }
  }

  const Ranking& ranking_;
  const Gaussians& candidates_;
  const size_t index_, p_, width_;
  Team& team_;
  std::vector<Wide> sums_;
};

template <bool Slopes>
void expectations(Workspace& space, Team& team, const Gaussians& candidates, size_t index,
                  double* out) {
  prepare_cells(space, team);
  const size_t p = space.front.p, stride = space.front.n + 2;
  if (p * stride > UINT32_MAX) throw std::bad_alloc();
  const size_t room = tuning::expectation_segment(space.front.n, p);
  Expectations<Slopes> sums(space.tables.ranking, candidates, index, team);
  size_t count = 0, capacity = 0;
  gaussian::Side* sides = nullptr;
  const auto gather = [&](size_t most, const std::function<void()>& when_full) {
    const auto append = [&](const Corners& box) {
      if (count == most) when_full(), count = 0;
      if (count == capacity)
        sides = space.cells.reserve((capacity = std::min(4 * count + 1024, room)) * p, count * p);
      gaussian::Side* cell = sides + count++ * p;
      repeat<0>(p, [&](size_t j) {
        cell[j] = {uint32_t(j * stride + box.lower_rank[j]),
                   uint32_t(j * stride + box.upper_rank[j])};
      });
    };
    count = 0;
    for_each_cell(space, team, Cells::kNondominated, true, append,
                  [&] { count = 0, sums.clear(); });
  };

  struct SeveralSegments {};
  try {
    gather(std::min(room, candidates.cell_limit), [] { throw SeveralSegments{}; });
    Meter meter(team, 1);
    sums.add({sides, count}, &meter);
  } catch (const SeveralSegments&) {
    // A refusal should not wait for the sums. From here on the walk reports the progress.
    count_cells(space, team, Cells::kNondominated, candidates.cell_limit);
    gather(room, [&] { sums.add({sides, count}, nullptr); });
    sums.add({sides, count}, nullptr);
  }
  sums.write(out);
}

}  // namespace hv
