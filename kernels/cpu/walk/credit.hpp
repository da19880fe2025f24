// Walks that credit each box to a point, clipped to what that point dominates.
//
// Every term is non-negative, so a tiny result is as accurate as a large one.
#pragma once

#include "walk/whole.hpp"

namespace hv {

// The points that boxes are credited to, numbered from 1.
struct Owners {
  size_t count;
  const double* coordinates;  // (count + 2, p): the first and the last row are spare
  bool extreme;
};

enum class Credit {
  kOwnPoint,  // to the bound's owner, a point of the front: its ranks have clipped the box already
  kQuery,     // to the bound's owner, which lies between ranks
  kKiller,    // to the killer, with the last axis left out
  kFaces,     // as kQuery, but the areas that lie in the owner's own planes, at [owner * p + axis]
};

template <Credit To>
struct Crediting {
  static constexpr bool kUnrolled = tuning::kUnrollsCredit, kTwoAtOnce = false;
  const double* const coordinates;
  Sum* const credit;

  template <class AnyBox>
  HV_INLINE void operator()(const AnyBox& box) const {
    const size_t last = box.p - 1, owner = (To == Credit::kKiller ? box.killer : box.corner)[last];
    const double* point = coordinates + owner * box.p;
    const auto width = [&](size_t j) HV_INLINE_LAMBDA {
      return box.upper(j) -
             (To == Credit::kOwnPoint ? box.lower(j) : greater(box.lower(j), point[j]));
    };
    double volume = 1;
    repeat<AnyBox::kAxes>(last, [&](size_t j) HV_INLINE_LAMBDA { volume *= width(j); });
    if (To != Credit::kKiller) volume *= greater(width(last), 0.0);
    credit[owner].add(volume);
  }
  void end_round() {}
};

template <>
struct Crediting<Credit::kFaces> {
  static constexpr bool kUnrolled = false, kTwoAtOnce = false;
  const double* const coordinates;
  Sum* const credit;

  template <class AnyBox>
  HV_INLINE void operator()(const AnyBox& box) const {
    const size_t first = box.corner[box.p - 1] * box.p;
    const double* point = coordinates + first;
    if (box.upper(box.p - 1) <= point[box.p - 1]) return;
    double widths[kMaxObjectives], before[kMaxObjectives], volume = 1, after = 1;
    repeat<0>(box.p, [&](size_t j) HV_INLINE_LAMBDA {
      before[j] = box.lower(j) <= point[j] ? volume : 0;
      volume *= widths[j] = box.upper(j) - greater(box.lower(j), point[j]);
    });
    for (size_t j = box.p; j-- > 0; after *= widths[j]) credit[first + j].add(before[j] * after);
  }
  void end_round() {}
};

// Calls use(visitor) with one that adds to credit[owner].
template <Credit To, class Use>
HV_INLINE void with_credit(const Tables& tables, const Owners& owners, Sum* credit, Use use) {
  constexpr bool kToKiller = To == Credit::kKiller;
  constexpr Bounds kWhich = kToKiller ? Bounds::kAll : Bounds::kOwned;
  if (!owners.extreme) {
    Crediting<To> visitor{owners.coordinates, credit};
    return use(without_type<kWhich>(tables, visitor));
  }
  with_corners(
      tables,
      [&](Corners& box) {
        const size_t owner = kToKiller ? box.upper_rank[box.p - 1] : box.owner;
        const double* point = owners.coordinates + owner * box.p;
        repeat<0>(box.p, [&](size_t j) { box.lower[j] = greater(box.lower[j], point[j]); });
        if (To != Credit::kFaces)
          return credit[owner].add(careful_volume(box.lower, box.upper, box.p - kToKiller));
        for (size_t j = 0; j < box.p; ++j) {
          if (box.lower[j] == point[j] && point[j] < box.upper[j])
            credit[owner * box.p + j].add(careful_volume(box.lower, box.upper, box.p, j));
        }
      },
      use);
}

// Runs a share of a wide walk per task, and adds up their credits in an order that the front
// decides.
inline void credit_shares(size_t owners, Sum* credit, Team& team,
                          const std::function<void(size_t task, Sum* own)>& share) {
  std::vector<std::pair<size_t, Sum>> parts[tuning::kWalkTasks];
  team.for_each(tuning::kWalkTasks, [&](size_t task, size_t) {
    std::vector<Sum> own(owners + 2);
    share(task, own.data());
    for (size_t owner = 1; owner <= owners; ++owner) {
      if (own[owner].value()) parts[task].push_back({owner, own[owner]});
    }
  });
  for (const auto& part : parts) {
    for (const auto& [owner, value] : part) credit[owner].add(value);
  }
}

// Credits all that descends from the bounds in the pool, on all workers if that is much.
template <Credit To>
void credit_pool(const Tables& tables, const Walk& walk, Pool& pool, const Owners& owners,
                 Sum* credit, Team& team) {
  with_credit<To>(tables, owners, credit, [&](AnyVisitor v) { walk.widen(pool, v); });
  if (!pool.size) return;
  const size_t slots = To == Credit::kFaces ? (owners.count + 1) * tables.ranking.p : owners.count;
  credit_shares(slots, credit, team, [&](size_t task, Sum* own) {
    with_credit<To>(tables, owners, own, [&](AnyVisitor v) { walk.run_share(pool, task, v); });
  });
}

// The front's own points as owners, by sweep position.
inline Owners own_points(const Ranking& ranking, bool extreme, Buffer<double>& storage) {
  const size_t n = ranking.n, p = ranking.p;
  double* coordinates = storage.zeroed((n + 2) * p);
  for (size_t j = 0; j < p; ++j) {
    const double* column = ranking.swept(j);
    for (size_t i = 0; i < n; ++i) coordinates[(i + 1) * p + j] = column[i];
  }
  return {n, coordinates, extreme};
}

}  // namespace hv
