// Greedy steps on one front by one team, lazily.
//
// Adding a point can only lower what the others would add, and dropping one can only raise what the
// others contribute, so a stale value is a valid bound. Each lane looks after every LANES-th point.
// When a leader is stale, the lanes' best stale points are valued again, all in one pool.
#pragma once

#include "walk/pool.cuh"

// A point's stamp is the last step at which its value is known to hold, or one of these.
enum Stamp { IDLE = -1, MOVED = -2 };

// After a move, a lane checks this many of its last valued points for being untouched by it.
constexpr int WATCHED = 4;
// With more objectives a few walks fill a team, so this many lanes agree on one point to value.
constexpr int LANES_PER_WALK = P <= 3 ? 1 : P == 4 ? 2 : P == 5 ? 4 : 8;

template <class Values>
struct Greedy {
  const Tables& t;
  Pool& pool;
  Values& values;
  int* stamps;  // by level; 0 for the points of an antichain
  unsigned* members;
  bool adding;
  int step = 0;
  int watched[WATCHED] = {};

  // Level 0 stands for no point.
  __device__ bool is_before(int level, int other) const {
    if (level == 0 || other == 0) return level != 0;
    const int order = values.compare(level, other);
    return order ? (order > 0) == adding : t.sources(LAST)[level] < t.sources(LAST)[other];
  }

  __device__ int best_among(int lanes, int level) const {
    for (int distance = lanes / 2; distance; distance /= 2) {
      const int other = __shfl_xor_sync(ALL_LANES, level, distance);
      if (is_before(other, level)) level = other;
    }
    return level;
  }

  // One walk per lane's point, among the other members and pruned to the bounds above it.
  __device__ void revalue(int level) {
    // No barrier is due: in the first round only this lane adds to the value.
    if (level) values.clear(level);
    Row bound = root_bound(t, level);
    for (bool holds = level != 0; warp_any(holds); holds = team_lane() < pool.take(bound, false)) {
      COUNT_ROUND(holds);
      Box box = {};
      const int owner = bound.at[LAST];
      if (holds) box = kill(t, bound, {t.points()[owner], owner - 1, members});
      values.add(t, box, holds && (int)box.upper.at[LAST] > owner);
      pool.give(bound, box);
    }
    if (level) {
      values.settle(level), stamps[level] = step;
#pragma unroll
      for (int k = WATCHED - 1; k >= 0; --k) watched[k] = k ? watched[k - 1] : level;
    }
    __syncwarp();  // barrier: values settled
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

  // False if the values could not tell two leaders apart.
  __device__ bool run(int steps) {
    bool is_decided = true;
    for (int unvalued = team_lane() + 1; warp_any(step < steps);) {
      int best = 0, second = 0, stale = 0;
      // At the start no point has a value.
      for (; step < steps && !stale && unvalued <= t.count(); unvalued += LANES)
        stale = stamps[unvalued] >= 0 ? unvalued : 0;
      if (!warp_any(stale)) {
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
        const bool is_blocked = warp_any(leader && !is_ready);
        move(is_ready && is_decided ? leader : 0);
        if (!is_blocked) continue;
      }
      revalue(step < steps ? stale : 0);
      if (pool.has_overflowed) steps = 0;
    }
    return is_decided;
  }
};
