// What becomes of the split's pieces.
#pragma once

#include <memory>

#include "split/sides.hpp"
#include "split/subsets.hpp"

namespace hv::split {

// The union of n boxes above a floor, to be added or subtracted.
struct Piece {
  const Rank *floor, *boxes;
  size_t n;
  uint32_t varied;  // a bit for each axis on which the boxes differ
  double sign;
};

class Sink {
 public:
  // The most boxes in a piece, and in a set that is taken apart by subtracting.
  const size_t piece_max, overlap_max;

  Sink(size_t piece, size_t overlap) : piece_max(piece), overlap_max(overlap) {}
  virtual ~Sink() = default;
  virtual void take(const Piece& piece) = 0;
  // The pieces so far stand. False instead withdraws those since the last call, for having lost
  // too many digits; they come again without subtraction.
  virtual bool settle() { return true; }
  // One of `count` sinks for other threads, to be joined in order. Null keeps the work here.
  virtual std::unique_ptr<Sink> fork(size_t /*count*/) const { return nullptr; }
  virtual void join(const Sink&) {}
};

// Adds up volumes. The terms' sizes never sum to more than kCancellationMax times the result.
class Measure : public Sink {
 public:
  explicit Measure(const Scale& scale)
      : Sink(tuning::kSubsetMax, tuning::kOverlapMax), scale_(scale) {}

  double value() const { return total_.value(); }

  void take(const Piece& piece) override {
    const Scale scale = scale_;
    double common = 1;
    for (uint32_t axes = ~piece.varied & ~0u >> (32 - scale.p); axes; axes &= axes - 1)
      common *= scale.side(size_t(__builtin_ctz(axes)), piece.floor, piece.boxes);
    Terms terms{1, 1};
    if (piece.varied) {
      terms = subsets::volume(piece.n, piece.varied, [&](size_t j, size_t i) HV_INLINE_LAMBDA {
        const double* reach = scale.axis(j);
        return splat(reach[piece.boxes[i * scale.lanes + j]]) - splat(reach[piece.floor[j]]);
      });
    }
    net_.add(piece.sign * common * terms.net), gross_ += common * terms.gross;
  }

  bool settle() override {
    const double net = std::exchange(net_, {}).value();
    const double spare = spare_ + tuning::kCancellationMax * net - std::exchange(gross_, 0);
    if (spare >= 0) total_.add(net), spare_ = spare;
    return spare >= 0;
  }

  std::unique_ptr<Sink> fork(size_t count) const override {
    auto other = std::make_unique<Measure>(scale_);
    other->spare_ = other->lent_ = spare_ / double(count);
    return other;
  }
  void join(const Sink& sink) override {
    const auto& other = static_cast<const Measure&>(sink);
    total_.add(other.value()), spare_ = greater(spare_ - other.lent_, 0.0) + other.spare_;
  }

 private:
  const Scale scale_;
  Sum total_, net_;
  double gross_ = 0, spare_ = 0, lent_ = 0;
};

// Hands on every signed box, in coordinates.
class SingleBoxes : public Sink {
 public:
  using Visit = std::function<void(const double* lower, const double* upper, int sign)>;

  SingleBoxes(const Scale& scale, const Visit& visit)
      : Sink(1, tuning::kExactOverlapMax), scale_(scale), visit_(visit) {}

  void take(const Piece& piece) override {
    double lower[kMaxObjectives], upper[kMaxObjectives];
    repeat<0>(scale_.p, [&](size_t j) {
      lower[j] = -scale_.axis(j)[piece.boxes[j]], upper[j] = -scale_.axis(j)[piece.floor[j]];
    });
    visit_(lower, upper, int(piece.sign));
  }

 private:
  const Scale scale_;
  const Visit& visit_;
};

}  // namespace hv::split
