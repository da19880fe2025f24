// Puts questions about a front to the split, in the layout that the front needs.
#pragma once

#include "split/splitter.hpp"

namespace hv::split {

// What the boxes at some sweep positions leave uncovered of `box`. Without one, what all cover.
struct Question {
  const Rank* box = nullptr;
  std::function<bool(size_t position)> counts;
};

// One thread's.
class Solver {
 public:
  HV_NOINLINE void run(const Sides& sides, const Question& question, Sink& sink, Team& team,
                       Meter* meter) {
    with_cell(sides, question, [&](auto& splitter, const auto& cell, Region region) {
      splitter.run(cell, sides.scale(), region, sink, team, meter);
    });
  }

  double measure(const Sides& sides, const Scale& scale, const Question& question, Team& team,
                 Meter* meter) {
    Measure sink(scale);
    run(sides, question, sink, team, meter);
    return sink.value();
  }

  // As Splitter::forecast(), spending about `budget`.
  HV_NOINLINE double forecast(const Sides& sides, const Question& question, Team& team,
                              double budget, size_t piece_max = tuning::kSubsetMax) {
    struct Idle : Sink {
      using Sink::Sink;
      void take(const Piece&) override {}
    } idle(piece_max, tuning::kOverlapMax);
    double work = 0;
    with_cell(sides, question, [&](auto& splitter, const auto& cell, Region region) {
      const double descents = std::max(budget / tuning::kDescentCost, 1.0);
      work = splitter.forecast(cell, sides.scale(), region, idle, team, descents);
    });
    return work;
  }

 private:
  template <class Use>
  void with_cell(const Sides& sides, const Question& question, Use use) {
    sides.scale().lanes == 16 ? open(narrow_, sides, question, use)
                              : open(wide_, sides, question, use);
  }

  template <class Row, class Use>
  void open(Splitter<Row>& splitter, const Sides& sides, const Question& question, Use use) {
    Row* boxes = reinterpret_cast<Row*>(boxes_.reserve(sides.n * Row::kLanes));
    Cell<Row> cell{{}, load<Row>(question.box ? question.box : sides.top()), boxes, 0};
    for (size_t i = 0; i < sides.n; ++i) {
      if (question.counts && !question.counts(i)) continue;
      Row box = load<Row>(sides.box(i));
      if (question.box && !cell.ceiling.exceeds_anywhere(box)) return;
      box.lower_to(cell.ceiling);
      boxes[cell.n++] = box;
    }
    use(splitter, cell, question.box ? Region::kUncovered : Region::kCovered);
  }

  Buffer<Rank> boxes_;
  Splitter<Ranks<Rank, 16>> narrow_;
  Splitter<Ranks<Rank, 32>> wide_;
};

}  // namespace hv::split
