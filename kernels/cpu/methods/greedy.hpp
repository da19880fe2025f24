// Greedy subset selection, lazily. Adding a point can only lower what the others would add, and
// dropping one can only raise what the others contribute, so a stale value is a valid bound and
// only the leading point ever needs a fresh one. Leaders too close to tell apart are compared
// exactly.
//
// Nothing here uses vectors, so it is built once for all instruction sets.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

#include "support/batch.hpp"
#include "support/team.hpp"

namespace hv {

// Distinct points inside the reference, none dominating another, in sweep order.
struct Antichain {
  size_t n, p;
  const double* coordinates;  // (n, p)
  const double* ref;
  const uint32_t* row;  // ties go to the lowest
  bool extreme;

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
  // Lists the points that could lead at the start, with their values.
  virtual void start(std::vector<Offer>& offers) = 0;
  // The signed sum of the boxes' volumes.
  virtual double value(size_t point) = 0;
  // A hint that the point will be valued next.
  virtual void expect(size_t) {}
  virtual void for_each_box(size_t point, const Box& visit) = 0;
  // The point, just valued, joins or leaves. Lists any others that only now could lead.
  virtual void move(size_t point, std::vector<Offer>& offers) = 0;
};

// Calls moved(point) for each of `steps` points in turn.
void run_greedy(const Antichain& front, Values& values, bool adding, size_t steps, Team& team,
                const std::function<void(size_t)>& moved);

// For two objectives, not extreme.
std::unique_ptr<Values> values_on_staircase(const Antichain& front, bool adding);

// For adding. `rank` is (n, p), from 1 and without ties. Past `bytes`, `fallback` takes over: it is
// told of every move, and asked nothing until then.
std::unique_ptr<Values> values_by_bound_tree(const Antichain& front, const uint32_t* rank,
                                             size_t bytes, Values& fallback, Team& team);

}  // namespace hv
