// Every size at which the CPU kernel changes method. Measurements are from one core of a Skylake
// server; `python -m benchmarks thresholds` repeats those that choose between algorithms.
#pragma once

#include "support/batch.hpp"

namespace hv {

// Anything but kAuto is for tests and for measuring the thresholds.
enum class Algorithm { kAuto, kSweep, kWalk, kSplit };

}  // namespace hv

namespace hv::tuning {

// The most points for which the pivot split beats the walk, by objectives, weighing types C and X.
// At 13 to 16 objectives and up to 50 points it was within a factor of 2 of the walk on C, its
// worst type. With 2 or 3 objectives the sweeps beat the walk at every size.
constexpr size_t kSplitMax[] = {0, 0, 0, 8, 9, 11, 13, 16, 20, 22, 26, 30, 36};
constexpr Algorithm choose_algorithm(size_t n, size_t p) {
  if (p > 12 || n <= kSplitMax[p]) return Algorithm::kSplit;
  return p <= 3 ? Algorithm::kSweep : Algorithm::kWalk;
}

// Within the split: the quickest of 6 to 9 boxes for inclusion-exclusion, and of 7 to 100 for WFG,
// on types C and X at (p, n) = (12, 30) and (15, 20). Both also bound the cancellation.
constexpr size_t kSubsetMax = 9;
constexpr size_t kWfgMax = 18;

// The rest follow from the hardware or from a cost that they bound, and were not searched.

// The sorting network's keys stay on the stack, and leave 19 bits or more for the value.
constexpr size_t kNetworkSortMax = 2048;
constexpr size_t kSortBucket = 400;  // mostly fills a network of 512

// Smaller fronts are ranked about as fast as they are filtered. A pivot must remove 1 in 8.
constexpr size_t kFilterMin = 128, kFilterYield = 8;

constexpr size_t kNarrowMaskMax = 128;   // a mask in two words, a rank in a byte
constexpr size_t kExactMaskMax = 2048;   // half a megabyte of masks per axis
constexpr size_t kCoarseRows = 512;      // beyond that, at most 64 bytes per point and axis
constexpr size_t kShortRankMax = 32000;  // a rank in a signed 16-bit lane

// Most killers lie within this many chunks, and trying each is quicker than looking up which to
// skip. The grid for that takes at most 32 bytes a point.
constexpr size_t kChunksUnskipped = 6, kMinimaCellsMax = 4096;

// Whether walks that credit points get loops for each number of objectives. CMakeLists.txt decides.
#if defined(HV_FEWER_LOOPS)
constexpr bool kUnrollsCredit = false;
#else
constexpr bool kUnrollsCredit = true;
#endif

constexpr size_t kWalkBlock = 128;  // a round's arrays share the first-level cache with the tables

// Work is cut into tasks that last far longer than the microsecond it takes to hand one over.
constexpr size_t kWalkFrontier = 2048, kWalkTasks = 64;
constexpr size_t kSplitTaskMin = 32;
constexpr size_t kParallelRankMin = 8192;
constexpr size_t kQueriesPerTask = 128;

constexpr size_t kQueriesPerWalk = 128;  // an owner's number in a byte

// Per worker. A greedy choice whose bounds need more goes on with a walk per value.
constexpr size_t kBoundTreeBytes = size_t(1) << 26;

constexpr size_t kStairsRunMax = 256;  // an insertion moves at most 4 KiB
constexpr size_t kArchiveLeaf = 64;    // a leaf's hits in one word

}  // namespace hv::tuning
