// Three objectives in O(n log n): sweep along z, keeping the x-y staircase as a list by x rank.
//
// The list holds the points so far that none dominates in x and y, so y falls along it. A new point
// adds a strip under each step that it hides, and takes those steps out; each goes only once.
#pragma once

#include "ranks/rank_set.hpp"
#include "ranks/ranking.hpp"

namespace hv {

class Sweep3d {
 public:
  double volume(const Ranking& ranking, Team& team) {
    const double *x = ranking.value(0), *y = ranking.swept(1), *z = ranking.swept(2);
    const double top = z[ranking.n];
    Sum total;
    climb(ranking, ranking.value(1)[ranking.n + 1], team,
          [&](size_t i, size_t from, size_t to, size_t roof) {
            total.add((x[to] - x[from]) * (steps_[roof].y - y[i]) * (top - z[i]));
          });
    return total.value();
  }

  // Adds to gain[sweep position] the area that the point adds to the staircase.
  void areas(const Ranking& ranking, Sum* gain, Team& team) {
    const double *x = ranking.value(0), *y = ranking.swept(1);
    climb(ranking, ranking.value(1)[ranking.n + 1], team,
          [&](size_t i, size_t from, size_t to, size_t roof) {
            gain[i].add((x[to] - x[from]) * (steps_[roof].y - y[i]));
          });
  }

  // Adds the hypervolume's derivatives to slope[3 * (x rank) + axis].
  void gradient(const Ranking& ranking, double* slope, Team& team) {
    const double *x = ranking.value(0), *y = ranking.swept(1), *z = ranking.swept(2);
    climb(ranking, ranking.value(1)[ranking.n + 1], team,
          [&](size_t i, size_t from, size_t to, size_t roof) {
            const double width = x[to] - x[from], height = steps_[roof].y - y[i],
                         depth = z[ranking.n] - z[i];
            double* own = slope + 3 * size_t(ranks_[i]);
            slope[3 * from] -= height * depth, slope[3 * to] += height * depth;
            own[1] -= width * depth, slope[3 * roof + 1] += width * depth;
            own[2] -= width * height;
          });
  }

  // Calls visit(sweep position), once or more, for each non-dominated point.
  template <class Visit>
  void for_each_nondominated(const Ranking& ranking, Team& team, Visit visit) {
    climb(ranking, kNaN, team, [&](size_t i, size_t, size_t, size_t) { visit(i); });
  }

  // Adds each point's contribution to share[sweep position]. Over each stretch of x, what lies
  // between the lowest y and the second lowest is covered by one point alone.
  void contributions(const Ranking& ranking, Sum* share, Team& team) {
    const size_t n = ranking.n;
    const double *x = ranking.value(0), *ys = ranking.swept(1), *zs = ranking.swept(2);
    const double top = ranking.value(1)[n + 1];
    start(ranking);
    Stretch* stretch = stretches_.reserve(n + 2);
    stretch[0] = {top, top, zs[0], 0, uint32_t(n + 1)};
    stretch[n + 1].second = kNaN;
    const auto close = [&](size_t at, size_t end, double z) {
      const Stretch& s = stretch[at];
      share[s.owner].add((x[end] - x[at]) * (s.second - s.best) * (z - s.since));
    };

    for (size_t i = 0; i < n; ++i) {
      if ((i + 1) % kPointsPerTick == 0) team.tick();
      const double y = ys[i], z = zs[i];
      const uint32_t rank = ranks_[i];
      size_t previous = members_.before(rank);
      if (!(y < stretch[previous].second)) continue;
      stretch[rank] = stretch[previous];
      stretch[previous].next = rank;
      members_.insert(rank);
      for (size_t at = rank; y < stretch[at].second;) {
        Stretch& s = stretch[at];
        close(at, s.next, z);
        s.second = greater(s.best, y);
        s.owner = y < s.best ? uint32_t(i) : s.owner;
        s.best = lesser(s.best, y), s.since = z;
        if (at != rank && stretch[previous].owner == s.owner &&
            stretch[previous].second == s.second) {
          stretch[previous].next = s.next;
          members_.erase(at);
        } else {
          previous = at;
        }
        at = s.next;
      }
    }
    for (size_t at = stretch[0].next; at <= n; at = stretch[at].next)
      close(at, stretch[at].next, zs[n]);
  }

 private:
  static constexpr size_t kPointsPerTick = 4096;
  struct Step {
    double y;
    uint32_t next;
  };
  struct Stretch {
    double best, second, since;
    uint32_t owner, next;
  };

  void start(const Ranking& ranking) {
    uint32_t* rank = ranks_.reserve(ranking.n);
    const uint32_t* order = ranking.order(0);
    for (uint32_t r = 0; r < ranking.n; ++r) rank[order[r]] = r + 1;
    members_.reset(ranking.n);
  }

  // Calls strip(sweep position, from x rank, to x rank, x rank of the step above) for the area each
  // point adds. NaN marks an end of the list that no y passes, infinite or not.
  template <class Strip>
  void climb(const Ranking& ranking, double top, Team& team, Strip strip) {
    const size_t n = ranking.n;
    const double* ys = ranking.swept(1);
    start(ranking);
    Step* step = steps_.reserve(n + 2);
    step[0] = {top, uint32_t(n + 1)};
    step[n + 1].y = kNaN;
    for (size_t i = 0; i < n; ++i) {
      if ((i + 1) % kPointsPerTick == 0) team.tick();
      const double y = ys[i];
      const uint32_t rank = ranks_[i];
      const size_t before = members_.before(rank);
      Step& left = step[before];
      if (left.y <= y) continue;
      members_.insert(rank);
      uint32_t right = left.next;
      strip(i, rank, right, before);
      for (; step[right].y > y; right = step[right].next) {
        strip(i, right, step[right].next, right);
        members_.erase(right);
      }
      left.next = rank;
      step[rank] = {y, right};
    }
  }

  RankSet members_;
  Buffer<uint32_t> ranks_;
  Buffer<Step> steps_;
  Buffer<Stretch> stretches_;
};

}  // namespace hv
