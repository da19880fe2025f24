// The k points with the largest hypervolume in two objectives, in O(k (n - k)) time and memory.
#pragma once

#include "methods/greedy.hpp"

namespace hv {

// For finite points and 1 < k < n. Calls chosen(point) for each.
void choose_best_subset(const Antichain& front, size_t k, Team& team,
                        const std::function<void(size_t)>& chosen);

}  // namespace hv
