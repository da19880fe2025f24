// The split, cut short. Its cells shrink geometrically, so nearly all of its time goes into cells
// that hardly change the answer. A part is opened only if the gap between its bounds exceeds a
// grain.
//
// For certain bounds, a closed part counts as the middle of its gap, and so does a box under the
// grain. The true value then lies within `slack` of the sum.
//
// For an estimate, a part under the grain gets a guess, and is opened too with a chance in
// proportion to its gap. Its guess's error then stands for that of all the parts like it, which
// makes the sum unbiased however poor the guesses are.
#pragma once

#include <optional>

#include "split/sinks.hpp"
#include "support/meter.hpp"

namespace hv::split {

constexpr double kLeastGrain = 0x1p-960;  // finer ones would drown in underflow

class Pruned : public Measure {
 public:
  // Estimates if it has dice. Only a run that `is_long` repays other threads.
  Pruned(const Scale& scale, double grain, bool is_long, std::optional<Dice> dice = {})
      : Measure(scale, grain), is_long_(is_long), dice_(dice) {}

  double slack() const { return slack_; }

  // What one gamble adds to the variance, in grains squared. `expected` counts as a few more
  // gambles, as a run may have had hardly any.
  double variance_each(double expected) const {
    return (variance_ + tuning::kExpectedGambles * expected) / (taken_ + tuning::kExpectedGambles);
  }

  // From the gambles on offer: a run that happens to take few is no more accurate for it.
  double standard_error(double expected) const {
    return grain * std::sqrt(variance_each(expected) * std::max(offered_, taken_));
  }

  const Verdict* judge(const Cut& cut) override {
    glance_.take(scale_, cut);
    const int power = glance_.power;
    const auto in_full = [power](double x) { return power ? std::ldexp(x, power) : x; };
    const double least = (power ? std::ldexp(grain, -power) : grain) / weight_;
    const double underflow = scale_.extreme ? 0x1p-1000 : 0, per_grain = 1 / least;
    verdict_.glance = &glance_, verdict_.opened = 0;
    // Leaving a box out would cost an uncovered region's lower bound more than it saves.
    const bool drops_boxes = cut.is_covered && !dice_;
    verdict_.least = drops_boxes ? least - underflow : -1;
    double closed = 0, slack = 0, due = dice_ ? dice_->roll() : 0;
    for (size_t t = 0; t < scale_.p; ++t) {
      const size_t j = cut.axes[t];
      if (cut.top[j] == cut.pivot[j]) continue;
      const double whole = glance_.whole[t], low = glance_.low[t], width = glance_.high[t] - low;
      const bool is_subtracted = !cut.is_covered && t >= cut.idle_turns;
      const double gap = width + underflow + (is_subtracted ? kSubtractionError * whole : 0);
      const double covered = low + (dice_ ? tuning::kTypicalCover : 0.5) * width;
      const double guess = cut.is_covered ? covered : whole - covered;
      const double urge = gap ? gap * per_grain : 0;
      if (!(urge < 1)) {
        verdict_.open(t, {1, 0, urge});
        const double lost = drops_boxes ? left_out(t, cut.n) / 2 : 0;
        closed += lost, slack += lost + underflow;
        continue;
      }
      closed += guess, slack += gap / 2;
      if (!dice_) continue;
      if (weight_ == 1) offered_ += urge * (1 - urge);
      if ((due += urge) >= 1) due -= 1, verdict_.open(t, {urge, in_full(guess), 1});
    }
    total_.add(in_full(closed)), slack_ += in_full(slack);
    return &verdict_;
  }

  bool gambles() const override { return dice_.has_value(); }

  void gamble(const Odds& odds, const std::function<void()>& solve) override {
    const Sum outside = std::exchange(total_, {});
    const double weight = std::exchange(weight_, weight_ / odds.chance);
    solve();
    const double error = (std::exchange(total_, outside).value() - odds.guess) / odds.chance;
    total_.add(error), weight_ = weight;
    variance_ += weight * (1 - odds.chance) * (error / grain) * (error / grain);
    if (weight == 1) taken_ += 1 - odds.chance;
  }

  std::unique_ptr<Sink> fork(size_t count) override {
    if (!is_long_ || weight_ > 1) return nullptr;
    auto other = std::make_unique<Pruned>(scale_, grain, true);
    if (dice_) other->dice_ = Dice(dice_->roll());
    lend_to(*other, count);
    return other;
  }
  void join(const Sink& sink) override {
    const auto& other = static_cast<const Pruned&>(sink);
    Measure::join(other);
    slack_ += other.slack_, variance_ += other.variance_;
    offered_ += other.offered_, taken_ += other.taken_;
  }

 private:
  static constexpr double kSubtractionError = 0x1p-39;  // a few roundings for each of 2^13 vectors

  double left_out(size_t turn, size_t n) const {
    Doubles sum{};
    for (size_t i = 0; i < n; i += kDoubles) {
      const Doubles volume = load<Doubles>(glance_.volumes(turn) + i);
      sum += Doubles(Words(volume) & Words(volume <= verdict_.least));
    }
    return lane_sum(sum);
  }

  const bool is_long_;
  std::optional<Dice> dice_;
  double weight_ = 1, slack_ = 0, variance_ = 0;
  double offered_ = 0, taken_ = 0;  // gambles that lie within no other
  Glance glance_;
  Verdict verdict_;
};

}  // namespace hv::split
