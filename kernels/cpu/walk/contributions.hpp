// All contributions in one walk.
//
// Until a point's level, the walks with and without it are the same. So each bound that it kills
// leaves a copy, owned by it, which lives on as if the point were absent.
#pragma once

#include "walk/credit.hpp"

namespace hv {

class OwnedCopies {
 public:
  OwnedCopies(const Tables& tables, const Walk& walk, Pool& pool, AnyVisitor credit)
      : tables_(tables), walk_(walk), pool_(pool), credit_(credit) {
    pool.size = 0;
  }

  // For the plain walk.
  AnyVisitor visitor() {
    const Deliver deliver = tables_.with_layout([](auto row) { return copy<decltype(row)>; });
    return {this, deliver, [](void*) {}};
  }

  void finish() { walk_.drain(pool_, credit_); }

 private:
  template <class Row>
  static void copy(const Tables& tables, BlockLayout, const char* scratch, size_t count,
                   void* state) {
    auto& self = *static_cast<OwnedCopies*>(state);
    const auto& block = *reinterpret_cast<const KilledBlock<Row>*>(scratch);
    const size_t last = tables.ranking.p - 1, n = tables.ranking.n;
    size_t size = self.pool_.size;
    Row* out = reinterpret_cast<Row*>(
        self.pool_.bounds.reserve((size + count) * sizeof(Row), size * sizeof(Row)));
    const Row lane = Row::only_lane(last);
    for (size_t i = 0; i < count; ++i) {
      out[size] = block.corner[i].blend(lane, block.killer[i]);
      size += block.killer[i].lanes()[last] <= n;
    }
    self.pool_.size = size;
    self.walk_.drain(self.pool_, self.credit_, tuning::kWalkBlock);  // in whole blocks only
  }

  const Tables& tables_;
  const Walk& walk_;
  Pool& pool_;
  const AnyVisitor credit_;
};

// Adds the contribution of the point at each sweep position to credit[position + 1].
inline void credit_contributions(const Tables& tables, const Owners& owners, Pool& pool,
                                 Pool& copies, Sum* credit, Team& team, double share) {
  Walk plain = Walk::of(tables, {tables.masks.everyone()}, team);
  Walk owned =
      Walk::of<Bounds::kOwned>(tables, {tables.masks.everyone(), tables.points<char>()}, team);
  WalkMeter meter(plain, team, share, tuning::kWalkPointsCost);
  owned.report_to(meter);
  const auto run = [&](Pool& waiting, Sum* sums, const std::function<void(AnyVisitor)>& go) {
    with_credit<Credit::kOwnPoint>(tables, owners, sums, [&](AnyVisitor crediting) {
      OwnedCopies own(tables, owned, waiting, crediting);
      go(own.visitor());
      own.finish();
    });
  };
  plain.start_at_root(pool);
  run(copies, credit, [&](AnyVisitor visitor) { plain.widen(pool, visitor); });
  if (!pool.size) return;
  credit_shares(owners.count, credit, team, [&](size_t task, Sum* own) {
    Pool waiting;
    run(waiting, own, [&](AnyVisitor visitor) { plain.run_share(pool, task, visitor); });
  });
}

}  // namespace hv
