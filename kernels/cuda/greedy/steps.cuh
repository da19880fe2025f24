// Greedy steps on one front by one team, lazily.
//
// Adding a point can only lower what the others would add, and dropping one can only raise what the
// others contribute, so a stale value is a valid bound. Each lane looks after every LANES-th point.
// When a leader is stale, the lanes' best stale points are valued again, all in one pool.
#pragma once

#include "greedy/selection.cuh"
#include "support/pace.cuh"
#include "walk/pool.cuh"

// After a move, a lane checks this many of its last valued points for being untouched by it.
constexpr int WATCHED = 4;
// With more objectives a few walks fill a team, so this many lanes agree on one point to value.
constexpr int LANES_PER_WALK = P <= 3 ? 1 : P == 4 ? 2 : P == 5 ? 4 : 8;

template <class Values>
struct Greedy {
  const Tables& t;
  Pool& pool;
  Values& values;
  int* stamps;  // the last step at which a point's value is known to hold
  unsigned* members;
  bool adding;
  int steps, step = 0;
  int unvalued = team_lane() + 1, walked = 0;  // levels
  int watched[WATCHED] = {};
  bool is_walking = false, is_decided = true;  // unless the values could not tell two leaders apart

  __device__ void keep(Bookmark& mark) {
    mark(steps, step, unvalued, walked, is_walking, is_decided, pool.bottom, pool.top);
#pragma unroll
    for (int k = 0; k < WATCHED; ++k) mark(watched[k]);
  }

  // Level 0 stands for no point.
  __device__ bool is_before(int level, int other) const {
    if (level == 0 || other == 0) return level != 0;
    const int order = values.compare(level, other);
    return order ? (order > 0) == adding : t.sources()[level] < t.sources()[other];
  }

  __device__ int best_among(int lanes, int level) const {
    for (int distance = lanes / 2; distance; distance /= 2) {
      const int other = __shfl_xor_sync(ALL_LANES, level, distance);
      if (is_before(other, level)) level = other;
    }
    return level;
  }

  // One walk per lane's point, among the other members and pruned to the bounds above it. False
  // if the launch's time is over first.
  __device__ bool walk(const Pace& pace) {
    Row bound = root_bound(t, walked);
    bool holds = is_walking ? team_lane() < pool.take(bound, false) : walked != 0;
    // No barrier is due: in the first round only this lane adds to the value.
    if (!is_walking && walked) values.clear(walked);
    for (unsigned turns = 1;; ++turns, holds = team_lane() < pool.take(bound, false)) {
      Box box = {};
      const int owner = bound.at[LAST];
      if (holds) box = kill(t, bound, {t.points()[owner], owner - 1, members});
      values.add(t, box, holds && (int)box.upper.at[LAST] > owner);
      pool.give(bound, box);
      if (!(is_walking = warp_any(pool.size() > 0))) break;
      if (turns % Pace::ROUNDS_PER_GLANCE == 0 && warp_any(pace.is_over())) return false;
    }

    if (walked) {
      values.settle(walked), stamps[walked] = step;
#pragma unroll
      for (int k = WATCHED - 1; k > 0; --k) watched[k] = watched[k - 1];
      watched[0] = walked;
    }
    if (pool.has_overflowed) steps = 0;
    __syncwarp();  // barrier: values settled
    return true;
  }

  // Whether a third member covers all that the two points both dominate.
  __device__ bool are_apart(int level, int other) const {
    const Row a = t.points()[level], b = t.points()[other];
    Row joint;
#pragma unroll
    for (int j = 0; j < P; ++j) joint.at[j] = (Rank)max((int)a.at[j], (int)b.at[j]);
    return last_dominator(t, joint, joint.at[LAST] - 1, members) != 0;
  }

  // 0 for a team that makes no move.
  __device__ void move(int leader) {
    __syncwarp();  // barrier: leader read
    if (leader && team_lane() == 0)
      stamps[leader] = MOVED, members[(leader - 1) / 32] ^= 1u << (leader - 1) % 32;
    __syncwarp();  // barrier: members changed
#pragma unroll
    for (int k = 0; k < WATCHED; ++k) {
      const int level = leader ? watched[k] : 0;
      if (level && stamps[level] == step && are_apart(level, leader)) stamps[level] = step + 1;
    }
    step += leader != 0;
    __syncwarp();  // barrier: stamps renewed
  }

  // Moves the leader if it is ready. Returns whether points have to be valued first.
  __device__ bool choose() {
    int best = 0, second = 0, stale = 0;
    // At the start no point has a value.
    for (; step < steps && !stale && unvalued <= t.count(); unvalued += LANES)
      stale = stamps[unvalued] >= 0 ? unvalued : 0;
    bool is_blocked = warp_any(stale);
    if (!is_blocked) {
      for (int level = team_lane() + 1; step < steps && level <= t.count(); level += LANES) {
        if (stamps[level] < 0) continue;
        if (stamps[level] < step && is_before(level, stale)) stale = level;
        if (is_before(level, second)) second = level;
        if (second == level && is_before(level, best)) second = best, best = level;
      }
      const int leader = best_among(LANES, best), rival = best == leader ? second : best;
      const bool is_ready = leader && stamps[leader] == step;
      if (team_votes(is_ready && rival && !values.is_certain(leader, rival)))
        is_decided = false, steps = 0;
      if (stale != best_among(LANES_PER_WALK, stale)) stale = 0;
      is_blocked = warp_any(leader && !is_ready);
      move(is_ready && is_decided ? leader : 0);
    }
    walked = step < steps ? stale : 0;
    return is_blocked;
  }

  // False if the launch's time is over first.
  __device__ bool run(const Pace& pace) {
    for (unsigned turns = 1; is_walking || warp_any(step < steps); ++turns) {
      if (turns % Pace::ROUNDS_PER_GLANCE == 0 && warp_any(pace.is_over())) return false;
      if ((is_walking || choose()) && !walk(pace)) return false;
    }
    return true;
  }
};
