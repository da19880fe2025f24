// Greedy dropping in a few parallel rounds, with exactly the choices of the steps.
//
// A contribution only grows, and only when one of the killers in its walk goes. So a point whose
// key is under those of all its killers will go before any of them, with the key that it has now,
// and may go at once. The steps drop in the order of these final keys, and the lowest of them are
// the answer. A stale key is a lower bound, so points past a limit, under which enough keys lie,
// can wait.
//
// A round has three phases, with a barrier or the end of a launch after each.
#pragma once

#include "greedy/digits.cuh"
#include "greedy/earliest.cuh"
#include "greedy/rounded.cuh"
#include "support/pace.cuh"
#include "walk/pool.cuh"

constexpr int FRESH = 0, STALE = 1;                 // stamps
constexpr int COARSE_BITS = 48, NO_LIMIT = 0x7fff;  // the limit is on a key's 16 highest bits

constexpr long long ABOVE_ALL = 0x7fffffffffffffffLL;
constexpr int ROUND_THREADS = 256;  // the most in a block, as in plan.py

struct Tally {
  int drops;         // that the selection needs
  int queued;        // stale points
  int limits[2];     // for even and odd rounds
  int open, moved;   // the last round with a point under the limit, and with any progress
  int is_abandoned;  // to the steps, which can pause inside a walk
  int size;          // of the antichain
};

// For a whole warp. The tally may be in shared memory.
__device__ inline void raise_if_any(bool vote, int& field, int value) {
  if (warp_any(vote) && warp_lane() == 0) atomicMax(&field, value);
}

// The lanes that work on one front.
struct Lanes {
  int own, count;
};

// Plan.round_words has the same arithmetic.
struct Rounds {
  Tables t;
  Notes notes;
  Word* memory;
  Earliest earliest;

  __device__ static long long size(const Tables& t) {
    return (long long)t.stride() * (t.words() / 2 + 2) + sizeof(Tally) / 8;
  }
  // A mask for each level.
  __device__ unsigned* killers(int level) const { return (unsigned*)memory + level * t.words(); }
  // The bits of doubles that are not negative, which sort as those do.
  __device__ long long* keys() const { return (long long*)killers(t.stride()); }
  // Which 32nds of a level's mask hold killers.
  __device__ unsigned* regions() const { return (unsigned*)(keys() + t.stride()); }
  __device__ int* queue() const { return (int*)regions() + t.stride(); }
  __device__ Tally& tally() const { return *(Tally*)(queue() + t.stride()); }

  __device__ int region_shift() const { return 32 - __clz((t.words() / SPAN - 1) / 32); }
  __device__ bool is_under_limit(int level, int round) const {
    return notes.stamps[level] >= 0 && keys()[level] >> COARSE_BITS <= tally().limits[round % 2];
  }

  // Until the test holds.
  template <class Test>
  __device__ bool any_span(int level, Test test) const {
    for (unsigned left = regions()[level]; left; left &= left - 1) {
      const int end = min(__ffs(left) << region_shift(), t.words() / SPAN);
      if ((__ffs(left) - 1) << region_shift() >= end) break;
      for (int span = (__ffs(left) - 1) << region_shift(); span < end; ++span) {
        if (test(span, span_of(killers(level), span))) return true;
      }
    }
    return false;
  }

  __device__ Selection<Block> selection(const Choice& choice, long long front) const {
    return choice.of<Block>(front, t, (Word*)notes.members);
  }

  __device__ void start(const Selection<Block>& selection) const {
    selection.begin();
    const int size = selection.antichain_size(), drops = selection.steps(size);
    for (int level = Block::lane() + 1; level <= t.count(); level += Block::size()) {
      const bool is_idle = notes.stamps[level] == IDLE;
      keys()[level] = is_idle ? ABOVE_ALL : 0, regions()[level] = ALL_LANES;
      notes.stamps[level] = is_idle ? IDLE : STALE;
    }
    if (Block::lane() == 0) tally() = {drops, 0, {0, NO_LIMIT}, 0, 0, is_extreme(t), size};
  }

  __device__ void queue_stale(Lanes lanes, int round) const {
    if (tally().drops == 0 || tally().is_abandoned || tally().moved < round - 1) return;
    bool is_any = false;
    for (int level = lanes.own + 1; level <= t.count(); level += lanes.count) {
      if (!is_under_limit(level, round)) continue;
      is_any = true;
      const auto has_lost = [&](int span, Bits found) {
        return (found & ~span_of(notes.members, span)).any();
      };
      if (notes.stamps[level] == STALE || any_span(level, has_lost))
        notes.stamps[level] = STALE, queue()[atomicAdd(&tally().queued, 1)] = level;
    }
    raise_if_any(is_any, tally().open, round);
  }

  __device__ bool is_open(int round) const { return tally().open == round; }

  // A team per point. Once the launch's time is over, the rest stay stale.
  __device__ void revalue(Lanes lanes, int round, Pool& pool, const Pace& pace,
                          long long since) const {
    const int queued = tally().queued;
    int place = lanes.own / LANES, level = 0;
    Row point = {};
    Sum sum;
    unsigned met = 0;
    bool has_moved = false, is_late = false;
    for (unsigned turns = 1; !is_late && warp_any(level || place < queued); ++turns) {
      Row bound = root_bound(t, 0);
      bool holds = team_lane() < pool.take(bound, false);
      if (level == 0 && place < queued) {
        level = queue()[place], place += lanes.count / LANES, point = t.points()[level];
        sum = {}, met = 0, holds = team_lane() == 0;
        // Only the first lane has a bound in this turn, so no barrier is due.
        if (holds) any_span(level, [](int, Bits& found) { return found = {}, false; });
      }
      Box box = {};
      if (holds) {
        box = kill(t, bound, {point, level - 1, notes.members, earliest.for_bound(t, bound)});
        const int killer = box.upper.at[LAST];
        if (killer > level) sum.add(measure_finite(t, box, false));
        if (killer <= t.n) {
          atomicOr(killers(level) + (killer - 1) / 32, 1u << (killer - 1) % 32);
          met |= 1u << ((killer - 1) / SPAN_BITS >> region_shift());
        }
      }
      pool.give(bound, box);

      const bool is_done = level && pool.size() == 0;
      if (warp_any(is_done)) {
        const double value = team_sum(sum.value());
        const unsigned all_met = team_or(met);
        if (is_done && team_lane() == 0) {
          keys()[level] = __double_as_longlong(value), regions()[level] = all_met;
          notes.stamps[level] = FRESH, has_moved = true;
        }
        if (is_done) level = 0;
      }
      if (turns % Pace::ROUNDS_PER_GLANCE) continue;
      if (warp_any(pace.has_lasted(since))) place = queued;
      is_late = warp_any(pace.has_lasted(since + pace.cycles) || pool.has_overflowed);
    }
    pool.top = pool.bottom;
    raise_if_any(has_moved, tally().moved, round), raise_if_any(is_late, tally().is_abandoned, 1);
  }

  __device__ void drop_local_minima(Lanes lanes, int round) const {
    if (lanes.own == 0) tally().queued = 0;
    bool has_moved = false;
    for (int level = lanes.own + 1; level <= t.count(); level += lanes.count) {
      if (!is_under_limit(level, round) || notes.stamps[level] == STALE) continue;
      const long long clear =
          __double_as_longlong(surely_above(__longlong_as_double(keys()[level])));
      const bool must_wait = any_span(level, [&](int span, Bits found) {
        bool is_lower = false;
#pragma unroll
        for (int w = 0; w < SPAN; ++w) {
          for (unsigned bits = found.word[w]; bits && !is_lower; bits &= bits - 1)
            is_lower = keys()[SPAN_BITS * span + 32 * w + __ffs(bits)] < clear;
        }
        return is_lower;
      });
      if (must_wait) continue;
      notes.stamps[level] = MOVED, has_moved = true;
      atomicXor(notes.members + (level - 1) / 32, 1u << (level - 1) % 32);
    }
    raise_if_any(has_moved, tally().moved, round);
  }

  template <class Group>
  __device__ int count_up_to(long long key) const {
    int count = 0;
    for (int level = Group::lane() + 1; level <= t.count(); level += Group::size())
      count += keys()[level] <= key;
    return Group::sum(count);
  }

  // To the least with enough keys under it. This may run beside drop_local_minima.
  template <class Group>
  __device__ void raise_limit(int round) const {
    int low = round == 1 ? 0 : tally().limits[round % 2], high = NO_LIMIT;
    for (int reach = round == 1 ? high : 0; low < high; reach = 2 * reach + 1) {
      const int trial = low + min(reach, (high - low) / 2);
      const long long key = ((long long)trial << COARSE_BITS) | ((1LL << COARSE_BITS) - 1);
      count_up_to<Group>(key) >= tally().drops ? high = trial : low = trial + 1;
      reach = min(reach, NO_LIMIT);
    }
    if (Group::lane() == 0) tally().limits[1 - round % 2] = low;
  }

  // Restores the points that went beyond the lowest keys. False unless those are final, and
  // certain.
  __device__ bool cut() const {
    if (tally().drops == 0) return true;
    if (tally().is_abandoned) return false;
    long long first = (long long)tally().limits[1 - tally().open % 2] << COARSE_BITS, last = 0;
    for (int bit = COARSE_BITS, count = -1; count != tally().drops; --bit) {
      if (bit < 0) return false;
      count = count_up_to<Block>(last = first | ((1LL << bit) - 1));
      if (count < tally().drops) first = last + 1;
    }
    long long highest = 0;
    bool is_final = true;
    for (int level = Block::lane() + 1; level <= t.count(); level += Block::size()) {
      if (keys()[level] > last) continue;
      highest = keys()[level] > highest ? keys()[level] : highest;
      is_final &= notes.stamps[level] == MOVED;
    }
    const long long clear =
        __double_as_longlong(surely_above(__longlong_as_double(Block::max(highest))));
    if (Block::any(!is_final) || count_up_to<Block>(clear - 1) != tally().drops) return false;
    for (int level = Block::lane() + 1; level <= t.count(); level += Block::size()) {
      if (keys()[level] > last && notes.stamps[level] == MOVED) notes.stamps[level] = FRESH;
    }
    Block::sync();
    return true;
  }

  __device__ void finish(const Fronts& fronts, const Choice& choice, long long front) const {
    const bool is_done = cut();
    if (is_done) selection(choice, front).write(tally().size, choice.chosen + front * t.n);
    const int needed = is_done || Block::lane() >= 32 ? 0 : digits_needed<32>(t, notes.stamps);
    if (Block::lane() == 0) fronts.report(LARGEST_SIZE, choice.digits[front] = needed);
  }
};
