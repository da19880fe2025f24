#include "support/meter.hpp"

#include <algorithm>
#include <utility>

namespace hv {

// Each forecast takes a small part of the work so far, and so is better than the last.
constexpr double kFirstForecast = 2e7, kForecastGrowth = 8, kForecastBudget = 0.02;
constexpr double kOverrun = 2;  // a forecast passed by this factor is repeated at once

Meter::Meter(Team& team, double share, Forecast forecast)
    : team_(team), share_(share), forecast_(std::move(forecast)), expected_(forecast_ ? 0 : 1) {}

// Whoever finishes the front counts it whole.
Meter::~Meter() {
  if (shown_) team_.finish(-shown_);
}

void Meter::expect(double more) {
  const std::lock_guard lock(mutex_);
  expected_ = more ? done_ + more : 0;
}

void Meter::advance(double work) {
  std::unique_lock lock(mutex_);
  done_ += work;
  if (forecast_ && (done_ > std::max(kFirstForecast, last_forecast_ * kForecastGrowth) ||
                    (expected_ && done_ > kOverrun * std::max(expected_, last_forecast_)))) {
    last_forecast_ = done_;
    const double budget = done_ * kForecastBudget;
    lock.unlock();
    const double expected = forecast_(budget);
    lock.lock();
    expected_ = expected;
  }
  if (expected_ == 0) return;
  // A forecast can be too low, so the last tenth never ends.
  const double part = done_ / expected_;
  const double shown = share_ * (part < 0.9 ? part : 1 - 0.01 / (part - 0.8));
  team_.finish(shown - std::exchange(shown_, shown));
}

}  // namespace hv
