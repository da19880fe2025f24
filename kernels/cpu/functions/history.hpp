// The hypervolume of each prefix of a front's rows.
//
// With the order of arrival as one more objective, the walk is the paper's HBDA-I transposed: its
// bounds have all p axes, and each killer adds what it covers of the bound's box.
#pragma once

#include "functions/workspace.hpp"
#include "walk/credit.hpp"

namespace hv {

// `out` comes in as zeros.
inline void cumulative(Workspace& space, Team& team, size_t rows, double* out) {
  Front& front = space.front;
  if (front.p == kMaxObjectives) {  // which leaves the walk no lane for the order
    Archive archive(front.ref(), front.p);
    for (size_t i = 0; i < front.n; ++i)
      out[front.row(i)] = archive.add(front, i, space.archive, team);
  } else if (front.n) {
    front.append_order();
    space.tables.build(front, team);
    Sum* credit = space.sums.zeroed(front.n + 2);
    const Owners owners = own_points(space.tables.ranking, front.extreme, space.numbers);
    const Walk walk = Walk::of(space.tables, {space.tables.masks.everyone()}, team);
    walk.start_at_root(space.pool);
    credit_pool<Credit::kKiller>(space.tables, walk, space.pool, owners, credit, team);
    for (size_t i = 0; i < front.n; ++i) out[front.row(i)] = credit[i + 1].value();
  }
  Sum total;
  for (size_t row = 0; row < rows; ++row) {
    total.add(out[row]);
    out[row] = total.value();
  }
}

}  // namespace hv
