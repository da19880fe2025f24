// IGD, IGD+ and the additive epsilon: how far each target is from the nearest point of a front.
//
// A target meets the front's points a vector at a time. Only the farthest target decides epsilon,
// so there a search ends at the first point that is no farther than that. A target of NaN is
// absent.
#pragma once

#include "functions/workspace.hpp"

namespace hv {

constexpr size_t kPointsAtOnce = 8;  // as columns are padded

// The least squared distance, of differences times `scale` if Scales, or the least epsilon. That
// may come out lower if it is at most `enough`.
template <Indicator Kind, size_t P, bool Scales>
HV_INLINE double nearest(const Front& front, const double* target, double scale, double enough) {
  constexpr size_t kVectors = kPointsAtOnce / kDoubles;
  constexpr bool kIsEpsilon = Kind == Indicator::kEpsilon;
  const size_t n = front.n, p = P ? P : front.p;
  const auto each = [](auto step) HV_INLINE_LAMBDA { repeat<kVectors>(0, step); };
  const auto term = [&](size_t i, size_t j) HV_INLINE_LAMBDA {
    Doubles gap = load<Doubles>(front.column(j) + i) - target[j];
    if constexpr (Kind == Indicator::kIgdPlus) gap = greater(gap, Doubles{});
    if constexpr (Scales) gap *= scale;
    return kIsEpsilon ? gap : gap * gap;
  };
  Doubles least = splat(kInfinity);
  const auto meet = [&](size_t i) HV_INLINE_LAMBDA {
    Doubles own[kVectors];
    each([&](size_t v) HV_INLINE_LAMBDA { own[v] = term(i + v * kDoubles, 0); });
    repeat<P ? P - 1 : 0>(p - 1, [&](size_t j) HV_INLINE_LAMBDA {
      each([&](size_t v) HV_INLINE_LAMBDA {
        const Doubles next = term(i + v * kDoubles, j + 1);
        own[v] = kIsEpsilon ? greater(own[v], next) : own[v] + next;
      });
    });
    repeat<kVectors - 1>(0,
                         [&](size_t v) HV_INLINE_LAMBDA { own[0] = lesser(own[0], own[v + 1]); });
    least = lesser(least, own[0]);
  };
  // Fewer, longer turns save mispredicted exits.
  constexpr size_t kTurn = P ? 3 : 1;
  size_t i = 0;
  for (; kIsEpsilon && i + (kTurn - 1) * kPointsAtOnce < n; i += kTurn * kPointsAtOnce) {
    repeat<kTurn>(0, [&](size_t k) HV_INLINE_LAMBDA { meet(i + k * kPointsAtOnce); });
    if (less_bits(splat(enough), least) != kAllDoubles) return -kInfinity;
  }
  for (; i < n; i += kPointsAtOnce) meet(i);
  return lane_min(least);
}

// The targets of one front.
struct TargetSet {
  const Strided& all;
  size_t index, count;
};

struct TargetTotals {
  Sum sum;
  double most = -kInfinity;
  size_t count = 0;
};

// Apart from its caller, so that the whole loop stays in registers.
template <Indicator Kind, size_t P, bool Scales>
HV_NOINLINE void measure(const Front& front, TargetSet set, size_t first, size_t end, double scale,
                         TargetTotals& totals) {
  TargetTotals own = totals;
  const Strided all = set.all;
  for (size_t k = first; k < end; ++k) {
    double target[P ? P : kMaxObjectives];
    target[0] = all.number(set.index, k);
    if (std::isnan(target[0])) continue;
    repeat<P ? P - 1 : 0>(front.p - 1,
                          [&](size_t j) { target[j + 1] = all.number(set.index, k, j + 1); });
    const double value = nearest<Kind, P, Scales>(front, target, scale, own.most);
    if constexpr (Kind == Indicator::kEpsilon) {
      if (value > own.most) own.most = value;
    } else {
      own.sum.add(std::sqrt(value)), ++own.count;
    }
  }
  totals = own;
}

// The mean distance, or the greatest epsilon.
template <Indicator Kind, size_t P, bool Scales = false>
double over_targets(const Front& front, TargetSet set, Team& team, double scale = 1) {
  // The sizes alone decide the parts, so threads change no bit.
  constexpr size_t kPartsMax = 64;
  const size_t parts = std::clamp<size_t>(
      std::min(set.count, front.n * set.count / tuning::kPairsPerTask), 1, kPartsMax);
  std::vector<TargetTotals> results(parts);
  Meter meter(team, 1);
  const auto work = [&](size_t number, size_t) {
    TargetTotals part;
    const size_t end = set.count * (number + 1) / parts, run = front.n > 4096 ? 16 : 4096;
    for (size_t first = set.count * number / parts; first < end; first += run) {
      measure<Kind, P, Scales>(front, set, first, std::min(end, first + run), scale, part);
      if (first + run < end) team.tick();
    }
    results[number] = part, meter.advance(1 / double(parts));
  };
  team.for_each(parts, std::cref(work));
  TargetTotals& whole = results[0];
  for (size_t k = 1; k < parts; ++k) {
    whole.sum.add(results[k].sum), whole.count += results[k].count;
    whole.most = std::max(whole.most, results[k].most);
  }
  return Kind == Indicator::kEpsilon ? whole.most : whole.sum.value() / double(whole.count) / scale;
}

template <Indicator Kind>
double indicator(Front& front, TargetSet set, Team& team) {
  for (size_t j = 0; j < front.p; ++j)
    std::fill(front.column(j) + front.n, front.column(j) + round_up(front.n, kPointsAtOnce),
              kInfinity);
  const double plain = front.p == 2   ? over_targets<Kind, 2>(front, set, team)
                       : front.p == 3 ? over_targets<Kind, 3>(front, set, team)
                       : front.p == 4 ? over_targets<Kind, 4>(front, set, team)
                                      : over_targets<Kind, 0>(front, set, team);
  if constexpr (Kind != Indicator::kEpsilon) {
    // Squares may have left the range of a double.
    if (plain < 0x1p-400 || plain == kInfinity)
      return over_targets<Kind, 0, true>(front, set, team, plain < 1 ? 0x1p600 : 0x1p-600);
  }
  return plain;
}

}  // namespace hv
