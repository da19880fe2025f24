// Improvements of many candidates over a small front: list the non-dominated boxes once, then clip
// them against a candidate per vector lane.
#pragma once

#include <vector>

#include "walk/walk.hpp"

namespace hv {

class BoxList {
 public:
  static constexpr size_t kVectors = 4, kCandidates = kVectors * kDoubles;

  void build(const Tables& tables, Pool& pool, Team& team) {
    p_ = tables.ranking.p;
    for_each_corners(tables, pool, team, [this](const Corners& box) {
      for (size_t j = 0; j < box.p; ++j) sides_.push_back({box.lower[j], box.upper[j]});
    });
  }

  // `queries` is (p, kCandidates), finite; `out` gets a volume for each.
  void improvements(const double* queries, double* out) const {
    constexpr size_t kPlainTerms = 256;
    Doubles total[kVectors] = {};
    for (size_t first = 0; first < sides_.size(); first += kPlainTerms * p_) {
      Doubles part[kVectors] = {};
      for (size_t at = first; at < std::min(sides_.size(), first + kPlainTerms * p_); at += p_) {
        Doubles volume[kVectors];
        for (auto& lanes : volume) lanes = splat(1);
        for (size_t j = 0; j < p_; ++j) {
          const Doubles low = splat(sides_[at + j].low), high = splat(sides_[at + j].high);
          for (size_t v = 0; v < kVectors; ++v) {
            const auto query = load<Doubles>(queries + j * kCandidates + v * kDoubles);
            volume[v] *= greater(high - greater(low, query), splat(0));
          }
        }
        for (size_t v = 0; v < kVectors; ++v) part[v] += volume[v];
      }
      for (size_t v = 0; v < kVectors; ++v) total[v] += part[v];
    }
    std::memcpy(out, total, sizeof total);
  }

 private:
  size_t p_ = 0;
  std::vector<Range> sides_;
};

}  // namespace hv
