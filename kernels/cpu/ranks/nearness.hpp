// An order in which neighbours in space are neighbours in memory: that of a k-d tree's leaves.
#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

#include "support/team.hpp"

namespace hv {

// Every aligned run of `leaf` items, or of twice, four times ... as many, is a cell of the tree.
// `rank` is (n, p).
std::vector<uint32_t> order_by_nearness(const uint32_t* rank, size_t n, size_t p, size_t leaf,
                                        Team& team);

}  // namespace hv
