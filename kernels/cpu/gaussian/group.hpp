// The expected improvement of a vector of candidates: over cells, the products of their sides, with
// each coordinate replaced by its shortfall. No lane affects another.
//
// For slopes, each side credits its area to its rank, and the ranks' own slopes come in at the end.
#pragma once

#include "gaussian/shortfall.hpp"
#include "ranks/ranking.hpp"
#include "support/team.hpp"

namespace hv::gaussian {

// A cell is p of these, as places in tables that run over all axes. Its first is open below.
struct Side {
  uint32_t lower, upper;
};

struct CellRun {
  const Side* sides;
  size_t count;
};

// The value is total * 2^power, and a slope is its own number times 2^(power + steepness).
struct Sums {
  Doubles total, power;
  Doubles below[kMaxObjectives], density[kMaxObjectives], steepness[kMaxObjectives];
};

template <bool Slopes>
class Group {
 public:
  Group(const Ranking& ranking, Team& team)
      : ranking_(ranking),
        team_(team),
        p_(ranking.p),
        stride_(ranking.n + 2),
        lift_(double(kLift / p_)),
        memory_((Slopes ? 7 : 3) * p_ * stride_),
        plain_(table(0)),
        areas_(table(3)),
        all_(on_axis(0)) {}

  void set_axis(size_t j, Doubles mean, Doubles deviation) {
    tabulate<Slopes>(ranking_.value(j), stride_, mean, deviation, on_axis(j));
    team_.tick_sometimes();
  }

  // What underflow takes from a plain total of at least this is lost in its rounding.
  double least_plain_total() const { return std::ldexp(1, int(p_ - 1) * int(lift_) - 930); }

  // In doubles, with each axis scaled by its largest shortfall.
  void sum_plainly(CellRun cells, Sums& sums) {
    sums.power = splat(-lift_ * double(p_));
    for (size_t j = 0; j < p_; ++j) {
      const Doubles top = all_.power[last(j)];
      sums.power += top;
      for (size_t r = j * stride_; r <= last(j); ++r)
        plain_[r] = all_.mantissa[r] * two_to(all_.power[r] - top + lift_);
    }
    sums.total = over_blocks(cells, [&](CellRun block) { return plain_block<2>(block); });
    for (size_t j = 0; Slopes && j < p_; ++j) {
      const Doubles top = all_.power[last(j)], unit = sums.steepness[j] = all_.steepness[last(j)];
      collect(j, sums, [&](size_t r) {
        return areas_[r] * two_to((all_.power[r] - top) + (all_.steepness[r] - unit) + lift_);
      });
    }
  }

  // With a power for each number. All that lies under a cell's upper corner is in some cell, so the
  // largest corner is a unit in which nothing that matters underflows.
  void sum_widely(CellRun cells, Sums& sums) {
    sums.power = splat(-kInfinity);
    for (size_t k = 0; k < cells.count; ++k)
      sums.power = greater(sums.power, corner_power(cells.sides + k * p_));
    // Midway between the least and the greatest, so that both fit.
    for (size_t j = 0; Slopes && j < p_; ++j) {
      Doubles most = all_.steepness[last(j)];
      for (size_t r = j * stride_; r < last(j); ++r) most = greater(most, all_.steepness[r]);
      sums.steepness[j] = ((most + all_.steepness[last(j)]) * 0.5 + 1.5 * kWhole) - 1.5 * kWhole;
    }
    sums.total = over_blocks(cells, [&](CellRun block) { return wide_block(block, sums); });
    for (size_t j = 0; Slopes && j < p_; ++j) collect(j, sums, [&](size_t r) { return areas_[r]; });
  }

 private:
  // Plain products start this many bits up, which leaves more room below.
  static constexpr size_t kLift = 896;
  static constexpr size_t kBlock = 128, kStretch = 64 * kBlock;

  Doubles* table(size_t k, size_t j = 0) const {
    return Slopes || k < 3 ? memory_.data() + (k * p_ + j) * stride_ : nullptr;
  }
  Shortfalls on_axis(size_t j) const {
    return {table(1, j), table(2, j), table(4, j), table(5, j), table(6, j)};
  }
  size_t last(size_t j) const { return (j + 1) * stride_ - 1; }

  // Sums plainly within a block, and with compensation across blocks.
  template <class Block>
  HV_INLINE Doubles over_blocks(CellRun cells, Block block) {
    if (Slopes) std::fill_n(areas_, p_ * stride_, Doubles{});
    Doubles total{}, error{};
    for (size_t first = 0; first < cells.count; first += kStretch) {
      if (first) team_.tick();  // which may run Python, or start threads
      [[maybe_unused]] const SubnormalsAsZero flushing{};
      for (size_t k = first; k < std::min(cells.count, first + kStretch); k += kBlock)
        add_carrying(total, error,
                     block({cells.sides + k * p_, std::min(kBlock, cells.count - k)}));
    }
    return total + error;
  }

  template <class Area>
  HV_INLINE void collect(size_t j, Sums& sums, Area area) const {
    [[maybe_unused]] const SubnormalsAsZero flushing{};
    Doubles below{}, density{};
    for (size_t r = j * stride_; r <= last(j); ++r) {
      const Doubles weight = area(r);
      below += weight * all_.below[r], density += weight * all_.density[r];
    }
    sums.below[j] = below, sums.density[j] = density;
  }

  // Tries each p from P on for which the loop is unrolled.
  template <size_t P>
  HV_INLINE Doubles plain_block(CellRun block) const {
    if constexpr (P > tuning::kUnrolledExpectationMax) {
      return plain_loop<0>(block);
    } else {
      return p_ == P ? plain_loop<P>(block) : plain_block<P + 1>(block);
    }
  }

  template <size_t P>
  HV_NOINLINE Doubles plain_loop(CellRun block) const {
    constexpr size_t kRest = P ? P - 1 : 0, kRoom = P ? P : kMaxObjectives;
    const size_t p = P ? P : p_;
    const Doubles* plain = plain_;
    Doubles *areas = areas_, total{};
    for (const Side *cell = block.sides, *end = cell + block.count * p; cell < end; cell += p) {
      Doubles widths[kRoom], before[kRoom], volume = plain[cell[0].upper];
      repeat<kRest>(p - 1, [&](size_t k) HV_INLINE_LAMBDA {
        const auto [lower, upper] = cell[k + 1];
        before[k] = volume, volume *= widths[k] = plain[upper] - plain[lower];
      });
      total += volume;
      if constexpr (Slopes) {
        Doubles after = splat(1);
        repeat<kRest>(p - 1, [&](size_t step) HV_INLINE_LAMBDA {
          const size_t k = p - 2 - step;
          const auto [lower, upper] = cell[k + 1];
          const Doubles area = before[k] * after;
          areas[upper] += area, areas[lower] -= area, after *= widths[k];
        });
        areas[cell[0].upper] += after;
      }
    }
    return total;
  }

  HV_INLINE Doubles corner_power(const Side* cell) const {
    Doubles power{};
    repeat<0>(p_, [&](size_t j) HV_INLINE_LAMBDA { power += all_.power[cell[j].upper]; });
    return power;
  }

  HV_NOINLINE Doubles wide_block(CellRun block, const Sums& sums) const {
    const size_t p = p_;
    const Shortfalls all = all_;
    Doubles *areas = areas_, total{};
    for (const Side *cell = block.sides, *end = cell + block.count * p; cell < end; cell += p) {
      const Doubles size = corner_power(cell) - sums.power;
      // Far in the tail most cells are of no account.
      if (less_bits(size, splat(Slopes ? -4000 : -1022)) == kAllDoubles) continue;
      Doubles widths[kMaxObjectives], before[kMaxObjectives], drops[kMaxObjectives];
      Doubles volume = splat(1), after = volume;
      repeat<0>(p, [&](size_t j) HV_INLINE_LAMBDA {
        const auto [lower, upper] = cell[j];
        drops[j] = all.power[lower] - all.power[upper];
        widths[j] =
            greater(all.mantissa[upper] - all.mantissa[lower] * two_to(drops[j]), Doubles{});
        before[j] = volume, volume *= widths[j];
      });
      total += volume * two_to(size);
      for (size_t j = p; Slopes && j-- > 0; after *= widths[j]) {
        const auto [lower, upper] = cell[j];
        const Doubles area = before[j] * after, shift = size - sums.steepness[j];
        areas[upper] += area * two_to(shift + all.steepness[upper]);
        areas[lower] -= area * two_to(shift + all.steepness[lower] + drops[j]);
      }
    }
    return total;
  }

  const Ranking& ranking_;
  Team& team_;
  const size_t p_, stride_;
  const double lift_;
  Buffer<Doubles> memory_;
  Doubles *const plain_, *const areas_;
  const Shortfalls all_;
};

}  // namespace hv::gaussian
