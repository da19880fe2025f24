// Every size at which the CPU kernel changes method. Measurements are from one core of an x86
// server; `python -m benchmarks thresholds` repeats those that choose between walk and split.
#pragma once

#include "support/batch.hpp"

namespace hv::tuning {

// The most points for which the split beats the walk without a forecast, by objectives, weighing
// types C and X. With 2 or 3 objectives the sweeps beat the walk at every size.
// The split's time over the walk's, on type C / type X / a lattice:
//
//   p   n = 12                n = 30                n = 100
//   4   1.08 / 1.35 / 1.39    2.63 / 2.33 / 1.43    6.29 / 5.38 / 2.27
//   6   0.81 / 0.72 / 1.15    1.52 / 1.17 / 1.10    3.38 / 2.29 / 1.41
//   7   0.70 / 0.64 / 0.92    1.15 / 0.94 / 0.88    2.58 / 1.57 / 0.93
//   8   0.55 / 0.51 / 0.93    0.78 / 0.59 / 0.90    2.18 / 1.01 / 0.73
//   10  0.40 / 0.46 / 0.84    0.18 / 0.17 / 0.51    0.31 / 0.19 / 0.15
constexpr size_t kSplitMax[] = {0, 0, 0, 9, 10, 12, 18, 32, 52, 64};
constexpr size_t split_max(size_t p) { return kSplitMax[p < 9 ? p : 9]; }
// The same for the other functions, from kForecastAxesMin objectives.
constexpr size_t kSplitPointsMax = 16;

// The objectives from which larger fronts get a forecast. Below, the walk took at most about
// twice the split's time.
constexpr size_t kForecastAxesMin = 9, kTiedForecastAxesMin = 7;
// Work is in about nanoseconds. Less than this could not repay a forecast of the walk.
constexpr double kForecastWorkMin = 1e5;
// What the rounds of forecasts may spend: shares of the split's work, up to a limit.
constexpr double kForecastShares[] = {1. / 128, 1. / 32}, kForecastBudgetMax = 1e7;
// In volumes by the same method.
constexpr double kWalkPointsCost = 5, kWalkGradientCost = 1.5, kSplitGradientCost = 5;

// Near a curve: the most points in a cross-section, and the objectives from which the split takes
// what is too crowded for that.
constexpr size_t thin_section_max(size_t p) { return p <= 6 ? 8 : 7; }
constexpr size_t kThinSplitAxesMin = 5;

// Within the split: the quickest of 7 to 11 boxes for inclusion-exclusion, and of 10 to 24 for WFG,
// over types C and X, lattices and noisy curves in 8 to 24 objectives.
constexpr size_t kSubsetMax = 10, kSlopeSubsetMax = 8, kOverlapMax = 12;
constexpr size_t kExactOverlapMax = 5;  // every subset of these costs long multiplications
// How far subtraction may magnify rounding. This leaves a relative error of a few 1e-13 at worst.
constexpr double kCancellationMax = 1024;

// The split's work in about nanoseconds: for a pair of boxes compared, a box copied, a subset's
// side, a side looked up, and a forecast's descent.
constexpr double kPairCost = 1.5, kRowCost = 3, kSubsetCost = 0.05, kSideCost = 1,
                 kDescentCost = 3000;

// The walk's, for a bound of so many bytes.
constexpr double walk_cost(size_t n, size_t p, size_t bytes) {
  const double axis = (p > 8 ? 1.3 : 0.7) * double((bytes + 15) / 16);
  return 2 + double(p) * (axis + double(n < 2048 ? n : 2048) / 1024);
}

// A decomposition leaves the walk after this many empty boxes, and so many more for each cell:
// about what a cell costs without it.
constexpr size_t kEmptyBoxesMin = 1 << 16, kEmptyBoxesPerCell = 64;

// A decomposition is refused uncounted if its forecast is so many times the limit.
constexpr double kCertainExcess = 1e4;

// Divide and conquer filters, and ranks, fronts with more points than these. On type C and uniform
// clouds the masks were about level with it there, and ten times slower beyond 16 objectives.
constexpr size_t bisection_min(size_t p) { return p <= 16 ? 2048 : 128; }
constexpr size_t kBisectedLayersMin = 30000;
constexpr size_t kBisectionLeaf = 16;

// The rest follow from the hardware or from a cost that they bound, and were not searched.

// The sorting network's keys stay on the stack, and leave 19 bits or more for the value.
constexpr size_t kNetworkSortMax = 2048;
constexpr size_t kSortBucket = 400;  // mostly fills a network of 512

// Smaller fronts are ranked about as fast as they are filtered. A pivot must remove 1 in 8.
constexpr size_t kFilterMin = 128, kFilterYield = 8;

constexpr size_t kAlikeMin = 17;  // 16 rises and falls rarely match by chance

constexpr size_t kNarrowMaskMax = 128;   // a mask in two words, a rank in a byte
constexpr size_t kExactMaskMax = 2048;   // half a megabyte of masks per axis
constexpr size_t kCoarseRows = 512;      // beyond that, at most 64 bytes per point and axis
constexpr size_t kShortRankMax = 32000;  // a rank in a signed 16-bit lane

// Most killers lie within this many chunks, and trying each is quicker than looking up which to
// skip. The grid for that takes at most 32 bytes a point.
constexpr size_t kChunksUnskipped = 6, kMinimaCellsMax = 4096;

// Whether walks that credit points, and sums over cells, get loops for each number of objectives.
// CMakeLists.txt decides.
#if defined(HV_FEWER_LOOPS)
constexpr bool kUnrollsCredit = false;
constexpr size_t kUnrolledExpectationMax = 1;
#else
constexpr bool kUnrollsCredit = true;
constexpr size_t kUnrolledExpectationMax = 8;
#endif

constexpr size_t kWalkBlock = 128;  // a round's arrays share the first-level cache with the tables

// Work is cut into tasks that last far longer than the microsecond it takes to hand one over.
constexpr size_t kWalkFrontier = 2048, kWalkTasks = 64;
constexpr size_t kSplitTaskMin = 32;
constexpr size_t kParallelRankMin = 8192;
constexpr size_t kQueriesPerTask = 128;
constexpr size_t kExpectationTask = 1 << 17;  // sides of cells

// The cells that the expected improvement holds at a time: 8 MiB, or else enough to outweigh the
// shortfalls, which are worked out again for each segment.
constexpr size_t expectation_segment(size_t n, size_t p) {
  return 64 * n * p > 1 << 20 ? 64 * n : (1 << 20) / p;
}

constexpr size_t kQueriesPerWalk = 128;  // an owner's number in a byte

constexpr size_t kKeptWorkspaceMax = 1024;  // coordinates; the buffers then stay under a megabyte

// Per worker. A greedy choice whose bounds need more goes on with a walk per value.
constexpr size_t kBoundTreeBytes = size_t(1) << 26;

constexpr size_t kStairsRunMax = 256;  // an insertion moves at most 4 KiB
constexpr size_t kArchiveLeaf = 64;    // a leaf's hits in one word

}  // namespace hv::tuning
