// Launches that end. A kernel whose time is over notes where each thread stands and pauses, and the
// host launches it again to go on from there. A pause changes no result.
#pragma once

#include "support/groups.cuh"
#include "support/tables.cuh"

#define PACE_PARAMETERS Word *bookmarks, long long cycles, int resumes
#define PACE \
  Pace { FRONTS, bookmarks, cycles, resumes != 0, clock64() }

// Reads or writes a thread's variables, which must come in the same order both times.
struct Bookmark {
  Word* next;
  bool is_read;

  template <class Integer>
  __device__ void note(Integer& value) {
    if (is_read) {
      value = (Integer)*next;
    } else {
      *next = (Word)value;
    }
    next += grid_lanes();
  }
  __device__ void note(double& value) {
    long long bits = __double_as_longlong(value);
    note(bits), value = __longlong_as_double(bits);
  }
  template <class... Values>
  __device__ void operator()(Values&... values) {
    (note(values), ...);
  }
};

struct Pace {
  static constexpr unsigned ROUNDS_PER_GLANCE = 8;  // at the clock

  Fronts fronts;
  Word* bookmarks;
  long long cycles;
  bool resumes;
  long long began;

  // Lanes may disagree.
  __device__ bool is_over() const { return has_lasted(began); }
  __device__ bool has_lasted(long long since) const { return clock64() - since > cycles; }

  __device__ Bookmark to_read() const { return {bookmarks + grid_lane(), true}; }
  __device__ Bookmark to_write() const { return {bookmarks + grid_lane(), false}; }

  // For one lane of a group that pauses at `item`, and would have taken every `stride`-th.
  __device__ void pause(long long item, long long stride, long long items) const {
    fronts.report(PAUSED_TURN, fronts.turn);
    const float left = (float)((items - item + stride - 1) / stride);
    atomicAdd(fronts.status + SHARE_LEFT, (Word)(left / (float)items * 0x1p40f));
  }

  // Shares out items, each of which is short, among the grid's warps or blocks.
  template <class Group, class Work>
  __device__ void for_each(long long items, Work work) const {
    long long item = Group::index();
    if (resumes) to_read()(item);
    while (item < items) {
      work(item);
      if ((item += Group::count()) < items && Group::any(is_over())) break;
    }
    to_write()(item);
    if (item < items && Group::lane() == 0) pause(item, Group::count(), items);
  }
};
