// The hypervolume of small fronts in one kernel. A crew reads a front once, and keeps its tables
// and its pool in shared memory. The boxes are those of walk/walk.cuh.
#include "support/pace.cuh"
#include "support/sums.cuh"
#include "tables/small.cuh"
#include "walk/measure.cuh"

extern __shared__ __align__(16) Word shared_words[];

// No earlier point dominates a bound, so its killer is simply the first of all that do.
__device__ inline int killer_of(const Tables& t, const Row& corner) {
  int level = t.n + 1;
#pragma unroll
  for (int span = SPANS - 1; span >= 0; --span) {
    const Bits found = candidates(t, corner, span);
    level = found.any() ? SPAN_BITS * span + found.lowest() + 1 : level;
  }
  return level;
}

struct Volume {
  const Tables& t;
  bool extreme;
  Sum sum = {};

  __device__ Box visit(const Row& bound) {
    const Box box = kill(t, bound, {}, [&](int) { return killer_of(t, bound); });
    if ((int)bound.at[0] <= t.n) sum.add(measure_finite(t, box.dominated(t), extreme));
    return box;
  }

  // The lowest rank on `axis` among the points before `point` that are under it on the other axis.
  __device__ int neighbour(const Row& point, int axis) const {
    Bits earlier[SPANS];
#pragma unroll
    for (int span = 0; span < SPANS; ++span) {
      earlier[span] = span_of(t.mask(1 - axis, point.at[1 - axis]), span) &
                      ~Bits::from(point.at[LAST] - SPAN_BITS * span);
    }
    int rank = 1;
#pragma unroll
    for (int step = SLOTS / 2; step; step /= 2) {
      const int trial = min(rank + step, t.n + 1);
      bool is_past = false;
#pragma unroll
      for (int span = 0; span < SPANS; ++span)
        is_past |= (earlier[span] & span_of(t.mask(axis, trial), span)).any();
      rank = is_past ? rank : trial;
    }
    bool is_alone = true;
#pragma unroll
    for (int span = 0; span < SPANS; ++span) is_alone &= !earlier[span].any();
    return is_alone ? t.n + 1 : rank;
  }

  // Up to three objectives a point's own bounds follow from its neighbours, without a pool.
  __device__ void visit_by_points() {
    for (int level = crew_lane() + 1; level <= t.count(); level += CREW) {
      const Row point = t.points()[level];
      if (killer_of(t, point) < level) continue;
#pragma unroll
      for (int axis = 0; axis < LAST; ++axis) {
        Row bound = point;
        if (P == 3) bound.at[axis] = (Rank)neighbour(point, axis);
        visit(bound);
      }
    }
  }

  // A lane per bound, newest first. False if the pool is too small or the front takes too long.
  __device__ bool walk(PackedRow* pool, int capacity, int rounds) {
    if (crew_lane() == 0) pool[0] = PackedRow::of(root_bound(t, 0));
    for (int top = 1; top > 0; --rounds) {
      const int taken = min(top, CREW);
      top -= taken;
      PackedRow bound = {};
      Box box = {};
      if (crew_lane() < taken) box = visit((bound = pool[top + crew_lane()]).unpacked());
      int children, place = top + team_prefix_sum<LAST>(__popc(box.births), children);
      if (CREW > 32 && warp_lane() == 0) values_by_warp[crew_lane() / 32] = children;
      sync_crew();
      if (CREW > 32) {
        children = 0;
#pragma unroll
        for (int w = 0; w < CREW / 32; ++w)
          children += values_by_warp[w], place += w < crew_lane() / 32 ? values_by_warp[w] : 0;
      }
      if ((top += children) > capacity || rounds == 0) return false;
      if (box.births) {
#pragma unroll
        for (int j = 0; j < LAST; ++j) {
          if (box.births >> j & 1) pool[place++] = bound.with(j, box.killer.at[j]);
        }
      }
      sync_crew();
    }
    return true;
  }
};

__shared__ Sum sums_by_warp[CREW / 32 + 1];

__device__ inline double crew_total(Sum sum) {
  sum = team_sum(sum);
  if (CREW > 32) {
    if (warp_lane() == 0) sums_by_warp[crew_lane() / 32] = sum;
    sync_crew();
    for (int w = 1; w < CREW / 32 && crew_lane() == 0; ++w) sum.add(sums_by_warp[w]);
  }
  return sum.value();
}

template <bool IS_BLOCK>
struct Crews : Warp {};
template <>
struct Crews<true> : Block {};

// Asking for 8 resident blocks caps a thread at 128 registers. With more objectives, or more than 4
// keys a lane, shared memory limits the blocks first, and the cap could only cause spills.
constexpr int RESIDENT_BLOCKS = CREW == 64 && P <= 6 && KEYS <= 4 ? 8 : 1;

// Each crew has `room` words: its tables, then `capacity` rows.
extern "C" __global__ void __launch_bounds__(CREW > 64 ? CREW : 64, RESIDENT_BLOCKS)
    run(FRONTS_PARAMETERS, PACE_PARAMETERS, INPUT_PARAMETERS, int room, int capacity, int rounds,
        double* out) {
  constexpr int TOGETHER = CREW < 32 ? 32 / CREW : 1;
  __builtin_assume(n > SLOTS / 2 || SPANS == 1), __builtin_assume(n > 0 && n <= SLOTS);
  const Tables t{shared_words + threadIdx.x / CREW * room, n, 0};
  PACE.for_each<Crews<(CREW > 32)>>((count + TOGETHER - 1) / TOGETHER, [&](long long item) {
    const long long own = item * TOGETHER + warp_lane() / CREW, front = own < count ? own : 0;
    build_small(FRONTS, t, INPUT(front), own < count);
    Volume volume{t, own < count && is_extreme(t)};
    if constexpr (P <= 3) {
      if (own < count) volume.visit_by_points();
    } else if (!volume.walk((PackedRow*)(t.memory + t.size()), capacity, rounds)) {
      FRONTS.report(HAS_OVERFLOWED);
    }
    const double total = crew_total(volume.sum);
    if (own < count && crew_lane() == 0) out[front] = total;
    sync_crew();
  });
}
