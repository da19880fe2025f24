// Progress inside one front: the work done, over the work forecast.
#pragma once

#include <cstdint>

#include "support/team.hpp"

namespace hv {

// Forecasts are random, but the same for the same front.
class Dice {
 public:
  Dice() = default;
  // `seed` lies in [0, 1). Its bits are stirred, so that one stream can seed others.
  explicit Dice(double seed) : state_(std::uint64_t(seed * 0x1p53)) {
    for (int turn = 0; turn < 3; ++turn) roll(), state_ ^= state_ >> 29;
  }

  double roll() {
    state_ = state_ * 6364136223846793005u + 1442695040888963407u;
    return double(state_ >> 11) * 0x1p-53;
  }

 private:
  std::uint64_t state_ = 1;
};

// Work is counted in about nanoseconds. A short job never pays for a forecast.
class Meter {
 public:
  // Takes the work that it may spend, and returns that of the whole job.
  using Forecast = std::function<double(double budget)>;

  // The job is `share` of one front's. Without a forecast, its work is taken to be 1.
  Meter(Team& team, double share, Forecast forecast = nullptr);
  ~Meter();

  // From any thread.
  void advance(double work);
  // For a job without a forecast that learns how much work is left. 0 is "not yet known".
  void expect(double more);

 private:
  Team& team_;
  const double share_;
  const Forecast forecast_;
  std::mutex mutex_;
  double done_ = 0, expected_, shown_ = 0, last_forecast_ = 0;
};

}  // namespace hv
