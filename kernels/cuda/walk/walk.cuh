// The walk: a team per item and a lane per bound. An item is a part of one front's walk, or a
// query.
//
// A small front's generations are narrower than a warp, so its team is too, and a warp takes
// several items at once. A team starts its next item without waiting for the others.
#pragma once

#include "support/pace.cuh"
#include "support/sums.cuh"
#include "walk/measure.cuh"
#include "walk/pool.cuh"

// Asking for few resident blocks stops the compiler from spilling registers to fit more.
#define WALK_KERNEL extern "C" __global__ void __launch_bounds__(64, 4)

constexpr int HALVED_AT = 4 * LANES;

// A front has `per_front` items, and uses as many as `parts_by_size` gives for the bit length of
// its number of points. So those points alone decide how its sums are cut. Null means one part.
#define PARTS_PARAMETERS const int *parts_by_size, int per_front
#define PARTS \
  Parts { parts_by_size, per_front }

struct Parts {
  const int* by_size;
  int per_front;

  __device__ int of(const Tables& t) const { return by_size ? by_size[32 - __clz(t.count())] : 1; }
};

// What a method does with the boxes. Only `start`, `clear` and `scope` may run on some lanes alone.
// After a pause `start` runs again, and `keep` then restores what the visits had changed.
struct Visitor {
  static constexpr bool IS_QUERY = false;  // whether items are whole walks, each with its own scope
  static constexpr bool FORKS = false;  // whether a killer gets a copy of a bound that has no owner

  __device__ void clear(const Tables&) {}
  __device__ void keep(Bookmark&) {}
  __device__ Scope scope(const Tables&, const Row&) const { return {}; }
  __device__ bool has_seen_enough() const { return false; }
  __device__ void finish(long long /*item*/, bool /*is_due*/) {}
};

// A team's share of one walk. All parts grow the same first generations; whenever the pool is wide
// enough, half of those that still share it keep one half of it.
template <class Method>
struct Share {
  // In two objectives the bounds form a chain, but each link can be found from its point alone.
  static constexpr bool IS_CHAIN = P == 2 && !Method::IS_QUERY;

  int part = 0, sharers = 1;
  int next_seed = 0, seeds = 0;  // levels; 0 stands for the root

  __device__ void start(const Tables& t, int own, int parts) {
    if (IS_CHAIN) {
      const long long links = t.count() + 1;
      next_seed = (int)(links * own / parts), seeds = (int)(links * (own + 1) / parts);
    } else {
      part = own, sharers = parts, next_seed = 0, seeds = 1;
    }
  }

  __device__ bool is_done(const Pool& pool) const { return pool.size() == 0 && next_seed >= seeds; }

  __device__ void round(const Tables& t, Pool& pool, Method& method) {
    const bool is_wide = sharers > 1 && pool.size() >= HALVED_AT;
    if (!IS_CHAIN && !Method::IS_QUERY && warp_any(is_wide)) {
      if (is_wide) pool.keep_half(part / (sharers /= 2) % 2);
      __syncwarp();  // barrier: pool halved
    }
    Row bound = {};
    const int taken = pool.take(bound, sharers > 1), seed = next_seed + team_lane() - taken;
    bool holds = team_lane() < taken || seed < seeds;
    if (holds && team_lane() >= taken) {
      bound = root_bound(t, 0);
      if (IS_CHAIN && seed > 0) {
        bound.at[0] = t.points()[seed].at[0];
        holds = last_dominator(t, bound, seed - 1) == 0;
      }
    }
    next_seed = min(next_seed + LANES - taken, seeds);

    Box box = {};
    if (holds) {
      box = kill(t, bound, method.scope(t, bound));
      if (IS_CHAIN && box.owner == 0) box.births = 0;
      if (Method::FORKS && box.owner == 0 && box.killer.at[LAST]) box.births |= 1u << LAST;
    }
    method.visit(t, box, holds && (part & (sharers - 1)) == 0);
    pool.give(bound, box);
    if (method.has_seen_enough()) pool.top = pool.bottom, next_seed = seeds;
  }
};

// Every walking kernel starts with these parameters.
#define WALK_PARAMETERS \
  FRONTS_PARAMETERS, PACE_PARAMETERS, PARTS_PARAMETERS, Word *pools, int capacity
#define WALK(method) walk(PACE, PARTS, Pool(pools, capacity), method)

template <class Method>
__device__ void walk(const Pace& pace, const Parts& parts, Pool pool, Method method) {
  const Fronts& fronts = pace.fronts;
  const long long items = (long long)fronts.count * parts.per_front;
  long long item = grid_team() - grid_teams();
  Tables t = fronts[0];
  Share<Method> share;
  const auto keep = [&](Bookmark mark) {
    mark(item);
    if (item < 0 || item >= items) return;
    if (mark.is_read) t = fronts[item / parts.per_front], method.start(t, item);
    mark(pool.bottom, pool.top, share.part, share.sharers, share.next_seed, share.seeds);
    method.keep(mark);
  };
  if (pace.resumes) keep(pace.to_read());

  for (int rounds = 0; warp_any(item < items);) {
    const bool is_free = item < items && share.is_done(pool);
    if (!warp_any(is_free)) {
      share.round(t, pool, method);
      if (++rounds % Pace::ROUNDS_PER_GLANCE == 0 && warp_any(pace.is_over())) break;
      continue;
    }
    method.finish(item, is_free && item >= 0);
    while (is_free && (item += grid_teams()) < items) {
      t = fronts[item / parts.per_front];
      const int part = Method::IS_QUERY ? 0 : (int)(item % parts.per_front);
      if (part >= parts.of(t)) continue;
      share.start(t, part, parts.of(t));
      method.start(t, item), method.clear(t);
      break;
    }
    __syncwarp();  // barrier: sums cleared
  }
  keep(pace.to_write());
  if (item < items && team_lane() == 0) pace.pause(item, grid_teams(), items);
  if (pool.has_overflowed) fronts.report(HAS_OVERFLOWED);
}
