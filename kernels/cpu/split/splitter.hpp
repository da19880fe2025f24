// The split: for many objectives, where bounds far outnumber the useful subsets of points.
//
// A cell is cut into disjoint cells until each holds few boxes. Those are taken apart by WFG
// (section 3 of the paper), each box less its overlap with the rest, down to pieces that a sink can
// take whole. Only that last step subtracts, and a sink can refuse it.
#pragma once

#include "split/cuts.hpp"
#include "split/sinks.hpp"
#include "support/meter.hpp"

namespace hv::split {

enum class Region { kCovered, kUncovered };

template <class Row>
class Splitter {
 public:
  // Hands the sink pieces that add up to a region of the cell. Returns the work done. The
  // cell's boxes get rearranged.
  double run(Cell<Row>& cell, const Scale& scale, Region region, Sink& sink, Team& team,
             Meter* meter) {
    start(scale, region, sink, team, meter);
    solve(cell, 0, region == Region::kCovered && !sink.gambles());
    report();
    return work() + helped_;
  }

  // About the work that run() would report, from so many random descents.
  double forecast(Cell<Row>& cell, const Scale& scale, Region region, Sink& idle, Team& team,
                  double descents) {
    start(scale, region, idle, team, nullptr);
    return sample(cell, 0, region == Region::kCovered, descents);
  }

  // In a cell that is soon closed, this costs more than it saves.
  HV_INLINE void filter(Cell<Row>& cell, Team& team) {
    const size_t n = cell.n;
    if (n <= 4 || cell.is_filtered || cell.odds.urge < tuning::kFilterUrge * double(n)) return;
    cell.n = n > 32 ? drop_covered(cell.boxes, n, sorted_, pairs_, team)
                    : drop_covered(cell.boxes, n, pairs_);
    cell.is_filtered = true;
  }

 private:
  static constexpr size_t kTaskDepth = 2, kStepsPerTick = 64;

  // No forecast may depend on earlier fronts.
  void start(const Scale& scale, Region region, Sink& sink, Team& team, Meter* meter) {
    scale_ = scale, region_ = region, sink_ = &sink, team_ = &team, meter_ = meter;
    pairs_ = rows_ = sides_ = subset_sides_ = 0, reported_ = helped_ = 0, dice_ = {};
  }

  // In about nanoseconds, as tuning.hpp has it.
  double work() const {
    return (tuning::kPairCost * double(pairs_) + tuning::kRowCost * double(rows_)) *
               (Row::kLanes / 16) +
           tuning::kSubsetCost * double(subset_sides_) + tuning::kSideCost * double(sides_);
  }

  void tick() {
    if (++steps_ % kStepsPerTick) return;
    team_->tick();
    report();
  }

  void report() {
    if (const double done = work(); meter_) meter_->advance(done - std::exchange(reported_, done));
  }

  void give(const Row& floor, const Row* boxes, size_t n, double sign) {
    Row low = boxes[0], high = low;
    for (size_t i = 1; i < n; ++i) low.lower_to(boxes[i]), high.raise_to(boxes[i]);
    const uint32_t varied = high.exceeds(low);
    sink_->take({floor.lanes(), boxes->lanes(), n, varied, sign});
    subset_sides_ += size_t(__builtin_popcount(varied)) << n, sides_ += scale_.p * n;
  }

  // WFG. The smallest box clips the others most.
  void subtract(const Row& floor, Row* boxes, size_t n, double sign) {
    // While overlaps collapse to a few boxes, going on is quicker than a large piece.
    for (size_t most = sink_->piece_max; n > most;) {
      std::swap(boxes[smallest(boxes, n)], boxes[n - 1]);
      const Row base = boxes[--n];
      Row overlaps[tuning::kOverlapMax];
      for (size_t i = 0; i < n; ++i) overlaps[i] = boxes[i], overlaps[i].lower_to(base);
      const size_t kept = n > 4 ? drop_covered(overlaps, n, pairs_) : n;
      most = std::min(sink_->piece_max, 2 * kept < n ? kept + 4 : n);
      give(floor, &base, 1, sign), rows_ += n;
      subtract(floor, overlaps, kept, -sign);
    }
    give(floor, boxes, n, sign);
  }

  static size_t smallest(const Row* boxes, size_t n) {
    uint32_t best = UINT32_MAX;
    for (uint32_t i = 0; i < n; ++i) {
      uint32_t sum = 0;
      for (size_t j = 0; j < Row::kLanes; ++j) sum += boxes[i].lanes()[j];
      best = std::min(best, sum << 8 | i);
    }
    return best & 255;
  }

  // A cell that is flat on two axes has neither volume nor faces.
  bool is_edge(const Cell<Row>& cell) const {
    size_t flat = 0;
    repeat<0>(scale_.p, [&](size_t j) {
      flat += scale_.side(j, cell.floor.lanes(), cell.ceiling.lanes()) == 0;
    });
    return flat > 1;
  }

  // Finishes the cell, or else returns its cuts. Slabs may be thin again.
  Cuts<Row>* open(Cell<Row>& cell, size_t depth, bool& may_be_thin) {
    const bool is_covered = region_ == Region::kCovered;
    if (scale_.has_flat_cells && is_edge(cell)) return nullptr;
    while (levels_.size() <= depth) levels_.push_back(std::make_unique<Cuts<Row>>());
    Cuts<Row>& cuts = *levels_[depth];
    tick(), rows_ += 4 * cell.n;
    may_be_thin = may_be_thin && cell.n > sink_->overlap_max &&
                  cuts.into_slabs(cell, scale_.p, sink_->overlap_max, pairs_, *team_);
    if (may_be_thin) return &cuts;
    const double urge = cell.odds.urge;
    filter(cell, *team_);
    if (cell.n <= (urge > tuning::kOverlapUrge ? sink_->overlap_max : tuning::kBriefOverlapMax)) {
      if (!is_covered) give(cell.floor, &cell.ceiling, 1, 1);
      if (cell.n) subtract(cell.floor, cell.boxes, cell.n, is_covered ? 1 : -1);
      if (sink_->settle() || cell.n == 0) return nullptr;
    }
    const Row pivot = cuts.around_pivot(cell, scale_.p, is_covered, *sink_);
    rows_ += cell.n * (sink_->grain ? cuts.parts.size() : scale_.p) / 4;
    if (sink_->grain) sides_ += (cell.n + tuning::kGlanceRows) * scale_.p;
    if (is_covered) give(cell.floor, &pivot, 1, 1), sink_->settle();
    return &cuts;
  }

  void solve(Cell<Row>& cell, size_t depth, bool may_be_thin) {
    if (cell.n == 0 && region_ == Region::kCovered) return;
    Cuts<Row>* cuts = open(cell, depth, may_be_thin);
    if (!cuts) return;
    const bool is_large = depth < kTaskDepth && cell.n >= tuning::kSplitTaskMin;
    if (is_large && share_out(cuts->parts, depth + 1, may_be_thin)) return;
    for (Cell<Row>& part : cuts->parts) enter(part, depth + 1, may_be_thin);
  }

  void enter(Cell<Row>& part, size_t depth, bool may_be_thin) {
    if (part.odds.chance == 1) return solve(part, depth, may_be_thin);
    const auto rest = [&] { solve(part, depth, may_be_thin); };
    sink_->gamble(part.odds, std::cref(rest));
  }

  HV_NOINLINE bool share_out(std::vector<Cell<Row>>& parts, size_t depth, bool may_be_thin) {
    const size_t run = may_be_thin ? 16 : 1, tasks = (parts.size() + run - 1) / run;
    std::vector<std::unique_ptr<Sink>> sinks(tasks);
    for (auto& sink : sinks) {
      if (!(sink = sink_->fork(tasks))) return false;
    }
    std::vector<double> works(tasks);
    team_->for_each(tasks, [&](size_t turn, size_t) {
      const size_t task = tasks - 1 - turn;  // the last parts are the longest
      Splitter helper;
      helper.start(scale_, region_, *sinks[task], *team_, meter_);
      for (size_t k = task * run; k < std::min(parts.size(), (task + 1) * run); ++k)
        helper.enter(parts[k], depth, may_be_thin);
      helper.report();
      works[task] = helper.work() + helper.helped_;
    });
    for (const auto& sink : sinks) sink_->join(*sink);
    helped_ = std::accumulate(works.begin(), works.end(), helped_);
    return true;
  }

  // Knuth's estimate, with the descents dealt to the parts by their size.
  double sample(Cell<Row>& cell, size_t depth, bool may_be_thin, double descents) {
    const double before = work();
    Cuts<Row>* cuts = open(cell, depth, may_be_thin);
    double total = work() - before, weights = 0, due = dice_.roll();
    if (!cuts) return total;
    const auto weight = [](const Cell<Row>& part) { return double(part.n * part.n * part.n); };
    for (const Cell<Row>& part : cuts->parts) weights += weight(part);
    for (Cell<Row>& part : cuts->parts) {
      const double share = part.n ? descents * weight(part) / weights : 0;
      if (share < 1 && (due += share) < 1) continue;
      due -= share < 1;
      total += sample(part, depth + 1, may_be_thin, std::max(share, 1.0)) / std::min(share, 1.0);
    }
    return total;
  }

  Scale scale_{};
  Region region_ = Region::kCovered;
  Sink* sink_ = nullptr;
  Team* team_ = nullptr;
  Meter* meter_ = nullptr;
  std::vector<std::unique_ptr<Cuts<Row>>> levels_;
  Buffer<Row> sorted_;
  size_t steps_ = 0, pairs_ = 0, rows_ = 0, sides_ = 0, subset_sides_ = 0;
  double reported_ = 0, helped_ = 0;
  Dice dice_;
};

}  // namespace hv::split
