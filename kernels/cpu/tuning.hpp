// Every size at which the CPU kernel changes method.
#pragma once

#include "simd.hpp"

namespace hv::tuning {

constexpr size_t kNetworkSortMax = 2048;
constexpr size_t kSortBucket = 400;
constexpr size_t kFilterMin = 128;
constexpr size_t kFilterYield = 8;
constexpr size_t kWalk3dMax = 128;
constexpr size_t kNarrowMaskMax = 128;
constexpr size_t kExactMaskMax = 2048;
constexpr size_t kCoarseRows = 512;
constexpr size_t kShortRankMax = 32000;
constexpr size_t kWalkBlock = 128;
constexpr size_t kWalkFrontier = 2048;
constexpr size_t kWalkTasks = 64;
constexpr size_t kSubsetMax = 9;
constexpr size_t kWfgMax = 18;
constexpr size_t kHistoryWalkMax = 512;
constexpr size_t kSplitTaskMin = 48;
constexpr size_t kParallelRankMin = 8192;
constexpr size_t kQueriesPerTask = 32;
constexpr size_t kArchiveObjectivesMax = 4;
constexpr size_t kArchiveLeaf = 64;

constexpr bool prefers_split(size_t n, size_t p) { return p >= 11 || n <= 8; }

}  // namespace hv::tuning
