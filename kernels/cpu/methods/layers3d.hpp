// Pareto ranks in three objectives: each layer keeps the x-y staircase of its points so far.
//
// In sweep order a point's dominators come first, and what a layer covers, the one before covers
// too. So a binary search over the layers finds the first that does not cover a point: its own.
#pragma once

#include "ranks/ranking.hpp"

namespace hv {

// A staircase: x never falls, and y does. Its steps lie in short runs, so that an
// insertion moves few.
class Stairs {
 public:
  void clear() {
    runs_.resize(1);
    runs_[0].assign(1, {-kInfinity, kNaN});  // covers nothing
  }

  HV_INLINE bool covers(double x, double y) const {
    const Run& run = runs_[run_at(x)];
    return run[step_at(run, x)].y <= y;
  }

  void insert(double x, double y) {
    const auto is_kept = [y](const Step& step) { return step.y < y; };
    const auto own = runs_.begin() + std::ptrdiff_t(run_at(x));
    const auto place = own->begin() + std::ptrdiff_t(step_at(*own, x)) + 1;
    const auto kept = std::find_if(place, own->end(), is_kept);
    if (kept == own->end() && own + 1 != runs_.end()) {
      const auto next =
          std::find_if(own + 1, runs_.end(), [&](Run& r) { return is_kept(r.back()); });
      if (next != runs_.end())
        next->erase(next->begin(), std::find_if(next->begin(), next->end(), is_kept));
      runs_.erase(own + 1, next);
    }
    if (kept == place) {
      own->insert(place, {x, y});
    } else {
      *place = {x, y};
      own->erase(place + 1, kept);
    }
    if (own->size() <= tuning::kStairsRunMax) return;
    Run second(own->begin() + tuning::kStairsRunMax / 2, own->end());
    own->resize(tuning::kStairsRunMax / 2);
    runs_.insert(own + 1, std::move(second));
  }

 private:
  struct Step {
    double x, y;
  };
  using Run = std::vector<Step>;

  HV_INLINE size_t run_at(double x) const {
    return count_true(runs_.size() - 1, [&](size_t k) { return runs_[k + 1][0].x <= x; });
  }
  HV_INLINE static size_t step_at(const Run& run, double x) {
    return count_true(run.size() - 1, [&](size_t k) { return run[k + 1].x <= x; });
  }

  std::vector<Run> runs_;
};

class Layers3d {
 public:
  void fill(const Ranking& ranking, uint32_t* layer, Team& team) {
    const double *x = ranking.swept(0), *y = ranking.swept(1);
    for (size_t i = 0, used = 0; i < ranking.n; ++i) {
      if (i % 1024 == 1023) team.tick();
      if (ranking.repeats(i)) {
        layer[i] = layer[i - 1];
        continue;
      }
      const size_t own = count_true(used, [&](size_t k) { return stairs_[k].covers(x[i], y[i]); });
      if (own == used) {
        if (++used > stairs_.size()) stairs_.emplace_back();
        stairs_[own].clear();
      }
      stairs_[layer[i] = uint32_t(own)].insert(x[i], y[i]);
    }
  }

 private:
  std::vector<Stairs> stairs_;
};

}  // namespace hv
