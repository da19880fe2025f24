// Every size at which the CPU kernel changes method. Measurements are from one core of an x86
// server; `python -m benchmarks thresholds` repeats those that choose between walk and split.
#pragma once

#include <cstdint>

#include "support/batch.hpp"

namespace hv::tuning {

// Small fronts, on types C and U. A front in each lane is 3 to 5 times quicker than the general
// methods up to here, and costs a lone front no more than they do.
constexpr size_t kLaneVolumeMax = 16, kLaneVolumeAxesMax = 4;
constexpr size_t kSmallFrontMax = 128;  // from here the filter pays, and a column passes a byte
// All pairs beat sorting up to so many rows for each lane that is filled.
constexpr size_t filtered_per_lane(size_t p) { return p <= 2 ? 6 : p == 3 ? 12 : 16; }
constexpr size_t kRankedPerLane = 16;
// Queries with more coordinates or objectives may repay threads.
constexpr size_t kDirectQueriesMax = 1024, kDirectQueryAxesMax = 4;

// The most points for which the split beats the walk without a forecast, by objectives, weighing
// types C and X. With 2 or 3 objectives the sweeps beat the walk at every size.
// The split's time over the walk's, on type C / type X / a lattice:
//
//   p   n = 12                n = 30                n = 100
//   4   1.54 / 1.45 / 1.43    2.90 / 2.55 / 1.68    7.93 / 6.38 / 2.46
//   6   0.80 / 0.91 / 0.96    1.50 / 1.05 / 1.11    4.03 / 2.33 / 1.33
//   7   0.66 / 0.70 / 0.95    0.93 / 0.70 / 0.81    2.33 / 1.30 / 0.89
//   8   0.52 / 0.52 / 0.88    0.57 / 0.47 / 0.84    1.42 / 0.89 / 0.90
//   10  0.23 / 0.24 / 0.75    0.12 / 0.13 / 0.54    0.25 / 0.15 / 0.14
constexpr size_t kSplitMax[] = {0, 0, 0, 0, 10, 12, 18, 32, 52, 256};
constexpr size_t split_max(size_t p) { return kSplitMax[p < 9 ? p : 9]; }
// The same for the other functions, from kForecastAxesMin objectives.
constexpr size_t kSplitPointsMax = 16;

// The objectives from which larger fronts get a forecast. Below, the walk took at most about
// twice the split's time.
constexpr size_t kForecastAxesMin = 9, kTiedForecastAxesMin = 7;
// Questions about new points on a front with many ties get one from this many points.
constexpr size_t tied_forecast_min(size_t p) { return p < 5 ? SIZE_MAX : p == 5 ? 256 : 64; }
// With fewer coordinates, the split ends before leaving cells closed could help.
constexpr size_t kUnplannedSidesMax = 512;
// Work is in about nanoseconds. Less than this could not repay a forecast of the walk.
constexpr double kForecastWorkMin = 1e5;
// What the rounds of forecasts may spend: shares of the split's work, up to a limit.
constexpr double kForecastShares[] = {1. / 128, 1. / 32}, kForecastBudgetMax = 1e7;
// In volumes by the same method.
constexpr double kWalkPointsCost = 5, kWalkGradientCost = 1.5, kSplitGradientCost = 5;
constexpr double kCarefulWalkCost = 4;  // on an extreme front

// Near a curve: the most points in a cross-section, and the objectives from which the split takes
// what is too crowded for that.
constexpr size_t thin_section_max(size_t p) { return p <= 6 ? 8 : 7; }
constexpr size_t kThinSplitAxesMin = 5;

// Within the split: the quickest of 7 to 11 boxes for inclusion-exclusion, and of 10 to 24 for WFG,
// over types C and X, lattices and noisy curves in 8 to 24 objectives.
constexpr size_t kSubsetMax = 10, kSlopeSubsetMax = 8, kOverlapMax = 11;
constexpr size_t kExactOverlapMax = 5;  // every subset of these costs long multiplications
// How far subtraction may magnify rounding. This leaves a relative error of a few 1e-13 at worst.
constexpr double kCancellationMax = 1024;

// Cells up to this size try each box as the pivot, for n^2 steps.
constexpr size_t kCountedPivotMax = 512;

// The split cut short, as tuned on NSGA-III's populations in 10 and 15 objectives.
//
// Where in its gap a part's cover lies, give or take 0.2 on most fronts.
constexpr double kTypicalCover = 0.72;
// A gamble's variance in grains squared, until runs show it, and the gambles that this counts for.
constexpr double kGambleVariance = 0.2, kGambleVarianceMin = 0.05, kExpectedGambles = 4;
// The grains in a cell's gap, for each box, that repay the filter and the counted pivot.
constexpr double kFilterUrge = 128, kPivotUrge = 600;
// With fewer grains in its gap, a cell is taken apart only if it has very few boxes.
constexpr double kOverlapUrge = 64;
constexpr size_t kBriefOverlapMax = 8;
constexpr size_t kGlanceRows = 16;  // what a glance costs beyond its boxes
constexpr double kLongRun = 2e6;    // which repays the setting up of tasks

// An estimate's first grain is this part of a rough size. Pilots then grow by so much work and at
// most this step in grain, until one last step reaches the aim, with a margin.
constexpr double kFirstGrains = 256, kPilotGrowth = 8, kPilotStepMax = 256, kLastStep = 40,
                 kErrorMargin = 0.8;
// So few points or objectives, or so little work, and the exact answer comes before any estimate.
constexpr size_t kExactEstimateMax = 16, kExactEstimateAxesMax = 4;
constexpr double kExactWorkPerPoint = 4000, kLeastEstimateWork = 3e4;
constexpr double kSplitForecastMin = 1e5;  // a smaller budget would mislead
// The work of a ray for each coordinate, and that of sampling to a tolerance.
constexpr double kRayCost = 0.1;
constexpr double ray_work(size_t n, size_t p, double rtol) {
  return kRayCost * double(n * p) * 0.1 / rtol / rtol;
}

// An exact volume may be off by this share for its closed cells. They are left closed if the job is
// long, and forecast to shrink to this share.
constexpr double kRoundingSlack = 3e-13, kRoundingWorkMin = 2e7, kRoundingGain = 0.7;
constexpr double kWorkPerGrain = 1000;

// Greedy values by bounds. A first grain is this part of the point's box, or of its stale value.
constexpr double kFirstValueGrains = 16;
constexpr double stale_grains(double rtol) { return rtol ? 16 : 128; }
constexpr double kValueGrowth = 5, kValueStepMax = 64;  // as for pilots
constexpr size_t kExactValueMax = 16;                   // boxes
// An estimate's standard errors: in the bounds that it stands for, and in the tolerance at the end.
constexpr double kErrorsInBound = 3, kErrorsInTolerance = 4;
// Where bounds beat the walk on types C and X. It costs the same however few points are dropped.
constexpr size_t kFewDropped = 16;  // one in so many
constexpr bool selects_by_bounds(size_t n, size_t p, bool adding, size_t steps, bool is_rough) {
  if (p < 7 || p > 8 || adding) return p >= 7;
  return p == 8 ? is_rough || 4 * steps <= n : n <= 512 && kFewDropped * steps <= n;
}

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

// Each sort was the quickest up to its size. A bucket mostly fits the radix sort, within the
// first-level cache.
constexpr size_t kCountedSortMax = 64, kNetworkSortMax = 512, kRadixSortMax = 4096;
constexpr size_t kSortBucket = 1500;

// The rest follow from the hardware or from a cost that they bound, and were not searched.

// Smaller fronts are ranked about as fast as they are filtered. A pivot must remove 1 in 8.
constexpr size_t kFilterMin = 128, kFilterYield = 8;

// From here a sample for repeats costs about 1% of a hypervolume.
constexpr size_t repeats_min(size_t p) { return p <= 3 ? 1024 : 128; }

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
constexpr size_t kPairsPerTask = 1 << 18;     // of a point and a target
constexpr size_t kExpectationTask = 1 << 17;  // sides of cells

// The cells that the expected improvement holds at a time: 8 MiB, or else enough to outweigh the
// shortfalls, which are worked out again for each segment.
constexpr size_t expectation_segment(size_t n, size_t p) {
  return 64 * n * p > 1 << 20 ? 64 * n : (1 << 20) / p;
}

constexpr size_t kQueriesPerWalk = 128;  // an owner's number in a byte

constexpr size_t kKeptWorkspaceMax = 1024;  // coordinates

// Per worker. A greedy choice whose bounds need more goes on with a walk per value.
constexpr size_t bound_tree_bytes(size_t steps) { return (size_t(1) << 26) + 12'000 * steps; }
// The points that wait as one to be added. For half of 100,000 on types C and L, 16 were the best
// in 3 objectives and 4 in 4.
constexpr size_t waiting_block(size_t n, size_t p, size_t steps) {
  size_t block = 1;
  while (2 * block * steps <= (p == 3 ? 8 : p == 4 ? 2 : 1) * n && block < 256 && 16 * block < n)
    block *= 2;
  return block < 4 ? 1 : block;
}
constexpr size_t kKeptTablesMax = 1 << 16;  // a larger front's are freed before its greedy steps

// From these sizes a tree of neighbours matches the walk on types C and L, and beats it on
// lattices. For a history it also matches it on sorted rows. A point with more neighbours takes the
// walk.
constexpr size_t dropped_by_neighbours(size_t p) { return p == 3 ? 4096 : 16'384; }
constexpr size_t history_by_neighbours(size_t p) { return p == 3 ? 65'536 : kShortRankMax + 1; }
constexpr size_t kNeighboursMax = 64;
// Few enough that a step seldom makes one of them stale.
constexpr size_t valued_ahead(size_t n) { return n / 256 + 16; }

// An archive gives up its bounds once a point makes so many, and ranks its points for each add.
constexpr size_t crowded_births(size_t points, size_t p) { return 1000 + points * p / 4; }

constexpr size_t kFlatPointsMin = 64;  // that share a value, before an archive relies on it
constexpr size_t kSweptAddMin = 1024;  // fewer points hardly meet the same bounds

constexpr size_t kStairsRunMax = 256;  // an insertion moves at most 4 KiB
constexpr size_t kArchiveLeaf = 64;    // a leaf's hits in one word

}  // namespace hv::tuning
