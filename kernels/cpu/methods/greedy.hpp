// Greedy subset selection, lazily. Adding a point can only lower what the others would add, and
// dropping one can only raise what the others contribute, so a stale value is a valid bound and
// only the leading point ever needs a fresh one. Leaders too close to tell apart are compared
// exactly.
//
// The queue needs no wide vectors, so it is built once for all instruction sets.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "support/batch.hpp"
#include "support/team.hpp"

namespace hv {

// Points inside the reference, in sweep order. In a selection, none weakly dominates another.
struct Antichain {
  size_t n, p;
  const double* coordinates;  // (n, p)
  const double* ref;
  const uint32_t* row;  // ties go to the lowest
  bool extreme;
  const uint32_t* rank = nullptr;  // (n, p), from 1 and without ties, for those that need it

  const double* point(size_t i) const { return coordinates + i * p; }
};

struct Offer {
  uint32_t point;
  double value;
};

// Two values further apart than this share of the larger are in their true order: each has at most
// two roundings per objective, and 40 from its sum.
constexpr double kRoundingShare = 0x1p-45;

// What each point would add to the members, or what it contributes to them.
class Values {
 public:
  using Box = std::function<void(const double* lower, const double* upper, int sign)>;

  virtual ~Values() = default;
  virtual double rounding_share() const { return kRoundingShare; }
  // A point may go first whose value is within this share of the best.
  virtual double tolerance() const { return 0; }
  // If so, value() is only the best case for a point's chance to lead. The two cases narrow at each
  // call, until they are equal.
  virtual bool gives_bounds() const { return false; }
  virtual double worst_case(size_t) { return 0; }
  // Points that could lead, with their values, for the queue to take. A number from n on stands for
  // a group, and its value for their best. The caller lists the first ones, or else start() does.
  std::vector<Offer> offers;
  virtual void start() {}
  // The signed sum of the boxes' volumes.
  virtual double value(size_t point) = 0;
  // The group, just valued, leads. Offers its best point, and itself if any are left.
  virtual void open(size_t /*group*/) {}
  // Whether to be told now of the points that lead after this one, to value them on all threads.
  virtual bool would_work_ahead(size_t) const { return false; }
  virtual void work_ahead(const std::vector<uint32_t>&) {}
  // A hint that the point will be valued next.
  virtual void expect(size_t) {}
  virtual void for_each_box(size_t point, const Box& visit) = 0;
  // The point, just valued, joins or leaves. Offers any others that only now could lead.
  virtual void move(size_t point) = 0;
};

// Calls moved(point) for each of `steps` points in turn.
void run_greedy(const Antichain& front, Values& values, bool adding, size_t steps, Team& team,
                const std::function<void(size_t)>& moved);

// For two objectives, not extreme.
std::unique_ptr<Values> values_on_staircase(const Antichain& front, bool adding);

// These two need the ranks, and tell `fallback` of every move.

// For adding. The fallback takes over if the bounds need too much memory.
std::unique_ptr<Values> values_by_bound_tree(const Antichain& front, size_t steps, Values& fallback,
                                             Team& team);

// For 3 or 4 objectives and under 2^24 points, not extreme. The fallback values points with very
// many neighbours; if those are common, the result is null.
std::unique_ptr<Values> values_by_neighbours(const Antichain& front, bool is_full, Values& fallback,
                                             Team& team);

}  // namespace hv
