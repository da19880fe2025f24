// Puts questions about a front to the split, in the layout that the front needs.
#pragma once

#include "split/splitter.hpp"

namespace hv::split {

// What the boxes at some sweep positions leave uncovered of `box`. Without one, what all cover.
struct Question {
  const Rank* box = nullptr;
  std::function<bool(size_t position)> counts;
  const Scale* scale = nullptr;  // if not that of the sides
};

// One thread's. A question, once posed, can be answered many times.
class Solver {
 public:
  HV_NOINLINE Solver& pose(const Sides& sides, const Question& question = {}) {
    scale_ = question.scale ? *question.scale : sides.scale();
    region_ = question.box ? Region::kUncovered : Region::kCovered;
    with_layout([&](auto& layout) { is_empty_ = !gather(layout.cell, sides, question); });
    return *this;
  }

  const Scale& scale() const { return scale_; }
  double work_done() const { return work_done_; }

  // How many boxes are left for a run at this grain.
  HV_NOINLINE size_t prepare(double grain, Team& team) {
    size_t n = 0;
    with_layout([&](auto& layout) {
      if (is_empty_) return;
      layout.cell.odds.urge = std::max(rough_size() / grain, 2 * tuning::kOverlapUrge);
      layout.splitter.filter(layout.cell, team), n = layout.cell.n;
    });
    return n;
  }

  // The volume of the box asked about, or else of the largest: one that is easy to know.
  HV_NOINLINE double rough_size() {
    double size = 0;
    if (is_empty_) return size;
    with_layout([&](auto& layout) {
      const auto& cell = layout.cell;
      const auto measure = [&](const auto& box) {
        size = std::max(size, scale_.volume(cell.floor.lanes(), box.lanes()));
      };
      if (region_ == Region::kUncovered) return measure(cell.ceiling);
      std::for_each(cell.boxes, cell.boxes + cell.n, measure);
    });
    return std::min(size, 0x1p1023);
  }

  // Returns the work done.
  HV_NOINLINE double run(Sink& sink, Team& team, Meter* meter) {
    double work = 0;
    with_layout([&](auto& layout) {
      if (!is_empty_) work = layout.splitter.run(layout.cell, scale_, region_, sink, team, meter);
    });
    return work_done_ += work, work;
  }

  double measure(Team& team, Meter* meter) {
    Measure sink(scale_);
    return run(sink, team, meter), sink.value();
  }

  // About the work of run(), for about `budget`.
  HV_NOINLINE double forecast(Sink& sink, Team& team, double budget) {
    const double descents = std::max(budget / tuning::kDescentCost, 1.0);
    double work = 0;
    with_layout([&](auto& layout) {
      if (!is_empty_)
        work = layout.splitter.forecast(layout.cell, scale_, region_, sink, team, descents);
    });
    return work;
  }

  double forecast(Team& team, double budget, size_t piece_max = tuning::kSubsetMax) {
    struct Idle : Sink {
      using Sink::Sink;
      void take(const Piece&) override {}
    } idle(piece_max, tuning::kOverlapMax);
    return forecast(idle, team, budget);
  }

 private:
  template <size_t Lanes>
  struct Layout {
    Splitter<Ranks<Rank, Lanes>> splitter;
    Cell<Ranks<Rank, Lanes>> cell;
  };

  template <class Use>
  void with_layout(Use use) {
    scale_.lanes == 16 ? use(narrow_) : use(wide_);
  }

  template <class Row>
  bool gather(Cell<Row>& cell, const Sides& sides, const Question& question) {
    Row* boxes = reinterpret_cast<Row*>(boxes_.reserve(sides.n * Row::kLanes));
    const Row ceiling = Row::at(question.box ? question.box : sides.top());
    size_t n = 0;
    for (size_t i = 0; i < sides.n; ++i) {
      if (question.counts && !question.counts(i)) continue;
      Row box = Row::at(sides.box(i));
      if (question.box && !ceiling.exceeds_anywhere(box)) return false;
      box.lower_to(ceiling);
      boxes[n++] = box;
    }
    // A large front comes filtered.
    cell = {{}, ceiling, boxes, n, {}, !question.box && n > tuning::kFilterMin};
    return true;
  }

  Scale scale_{};
  Region region_ = Region::kCovered;
  bool is_empty_ = true;  // another box covers the one asked about
  double work_done_ = 0;
  Buffer<Rank> boxes_;
  Layout<16> narrow_;
  Layout<32> wide_;
};

}  // namespace hv::split
