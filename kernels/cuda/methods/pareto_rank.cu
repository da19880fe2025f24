// Pareto ranks: one more than the highest among a point's dominators, which all come earlier.
//
// A warp takes a word of 32 points, a lane each, and goes through the earlier words. It waits only
// where one holds a dominator and is not ranked yet. Words are handed out in order, so whatever a
// warp waits for is already running, and one front can occupy the whole device.
//
// This is the only wait between warps outside a barrier. Without it, one front would take a launch
// for every word. It ends at a deadline, and the host then raises an error.
#include "support/pace.cuh"
#include "support/search.cuh"

// The highest `depth` among the lanes in `chosen`, or 0, found bit by bit from the top.
__device__ inline int deepest(unsigned chosen, int depth, int& bits) {
  while (warp_any(depth >> bits)) ++bits;
  int most = 0;
  for (int bit = 1 << bits >> 1; bit; bit >>= 1) {
    const unsigned higher = chosen & __ballot_sync(ALL_LANES, depth & bit);
    if (higher) chosen = higher, most |= bit;
  }
  return most;
}

// The depths of one front's points, by level. A depth is a rank plus 1, and 0 until it is known.
struct Depths {
  int* by_level;
  const Pace& pace;
  long long timeout;  // cycles from the start of the launch

  __device__ void publish(int word, int depth) const {
    store_relaxed(by_level + 32 * word + warp_lane(), depth);
  }

  // This lane's depth in an earlier word. After the deadline it may be 0.
  __device__ int wait_for(int word) const {
    for (;;) {
      const int depth = load_relaxed(by_level + 32 * word + warp_lane());
      if (!warp_any(depth == 0)) return depth;
      if (warp_any(clock64() - pace.began > timeout)) {
        pace.fronts.report(HAS_TIMED_OUT);
        return depth;
      }
    }
  }
};

__device__ inline int depth_of_word(const Tables& t, int own, const Depths& depths) {
  const int level = 32 * own + warp_lane() + 1;
  const bool counts = level <= t.count();
  const Row point = t.points()[counts ? level : 0];
  // A copy follows its original, and shares that rank.
  const int step = counts && (level == 1 || !t.are_equal(level - 1, level));
  int above = 0, bits = 0;
  unsigned near = 0;
  for (int span = 0; span <= own / SPAN; ++span) {
    const Bits found = dominators(t, point, span) & ~Bits::from(level - 1 - SPAN_BITS * span);
    if (!warp_any(found.any())) continue;
#pragma unroll
    for (int w = 0; w < SPAN; ++w) {
      const int word = SPAN * span + w;
      if (word == own) near = found.word[w];
      if (word >= own || !warp_any(found.word[w])) continue;
      above = max(above, deepest(found.word[w], depths.wait_for(word), bits));
    }
  }

  // Within the word, only a depth that has grown needs to be passed on again.
  const int inside = deepest(near, above + step, bits);
  unsigned grown = __ballot_sync(ALL_LANES, inside > above);
  for (above = max(above, inside); grown;) {
    const int lane = __ffs(grown) - 1, theirs = __shfl_sync(ALL_LANES, above + step, lane);
    const bool grows = (near >> lane & 1) && theirs > above;
    above = grows ? theirs : above;
    grown = (grown & (grown - 1)) | __ballot_sync(ALL_LANES, grows);
  }
  return above + step;
}

// `notes` starts as zeros. It has the words handed out, and then each front's depths by level.
extern "C" __global__ void run(FRONTS_PARAMETERS, PACE_PARAMETERS, long long timeout, Word* notes,
                               long long* out) {
  const Pace pace = PACE;
  const int words = (n + 31) / 32;
  for (;;) {
    int item = warp_lane() == 0 ? (int)atomicAdd(notes, (Word)1) : 0;
    item = __shfl_sync(ALL_LANES, item, 0);
    if (item >= count * words) return;
    const int front = item % count, word = item / count, level = 32 * word + warp_lane() + 1;
    const Tables t = FRONTS[front];
    const Depths depths{(int*)(notes + 1 + 16 * words * front), pace, timeout};
    const int depth = depth_of_word(t, word, depths);
    depths.publish(word, depth);
    if (level <= n) out[front * n + t.sources()[level]] = depth - 1;
    if (warp_any(pace.is_over())) {
      if (warp_lane() == 0) pace.pause(item, Warp::count(), count * words);
      return;
    }
  }
}
