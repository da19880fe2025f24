// What becomes of the split's pieces.
#pragma once

#include <memory>

#include "split/glance.hpp"
#include "split/subsets.hpp"

namespace hv::split {

// The union of n boxes above a floor, to be added or subtracted.
struct Piece {
  const Rank *floor, *boxes;
  size_t n;
  uint32_t varied;  // a bit for each axis on which the boxes differ
  double sign;
};

// How a cell came to be opened: by `chance`, to correct a `guess`, or with a gap of `urge` grains.
struct Odds {
  double chance = 1, guess = 0, urge = kInfinity;
};

// The parts of a cut that are opened, by turn. They keep the boxes with a volume above `least`.
struct Verdict {
  uint32_t opened = 0;
  Odds odds[kMaxObjectives];
  const Glance* glance = nullptr;
  double least = 0;

  void open(size_t turn, Odds with) { opened |= 1u << turn, odds[turn] = with; }
};

class Sink {
 public:
  // The most boxes in a piece, and in a set that is taken apart by subtracting.
  const size_t piece_max, overlap_max;
  // Above 0, it judges each cut; split/pruned.hpp explains.
  const double grain;

  Sink(size_t piece, size_t overlap, double least = 0)
      : piece_max(piece), overlap_max(overlap), grain(least) {}
  virtual ~Sink() = default;
  virtual void take(const Piece& piece) = 0;
  // The pieces so far stand. False instead withdraws those since the last call, for having lost
  // too many digits; they come again without subtraction.
  virtual bool settle() { return true; }
  // One of `count` sinks for other threads, to be joined in order. Null keeps the work here.
  virtual std::unique_ptr<Sink> fork(size_t /*count*/) { return nullptr; }
  virtual void join(const Sink&) {}

  // Takes what the closed parts are worth.
  virtual const Verdict* judge(const Cut&) { return nullptr; }
  virtual bool gambles() const { return false; }
  // solve() hands over a part that was opened by chance.
  virtual void gamble(const Odds&, const std::function<void()>& /*solve*/) {}
};

// Adds up volumes. The terms' sizes never sum to more than kCancellationMax times the result.
class Measure : public Sink {
 public:
  explicit Measure(const Scale& scale, double least = 0)
      : Sink(tuning::kSubsetMax, tuning::kOverlapMax, least), scale_(scale) {}

  double value() const { return total_.value(); }

  void take(const Piece& piece) override {
    const Scale scale = scale_;
    if (scale.extreme) return take_carefully(piece);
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
    const double net = std::exchange(net_, {}).value(), gross = std::exchange(gross_, 0);
    const double spare = spare_ + net - gross / tuning::kCancellationMax;
    const bool is_single = !std::exchange(has_subtracted_, false) && scale_.extreme;
    if (spare >= 0 || is_single) total_.add(net), spare_ = greater(spare, 0.0);
    return spare >= 0 || is_single;
  }

  std::unique_ptr<Sink> fork(size_t count) override {
    auto other = std::make_unique<Measure>(scale_);
    lend_to(*other, count);
    return other;
  }
  void join(const Sink& sink) override {
    const auto& other = static_cast<const Measure&>(sink);
    total_.add(other.value()), spare_ = greater(spare_ - other.lent_, 0.0) + other.spare_;
  }

 protected:
  void lend_to(Measure& other, size_t count) const {
    other.spare_ = other.lent_ = spare_ / double(count);
  }

  const Scale scale_;
  Sum total_;

 private:
  // Each axis is scaled to the piece. A sum that still leaves the range of a double is refused, and
  // comes again as single boxes, which always stand.
  HV_NOINLINE void take_carefully(const Piece& piece) {
    has_subtracted_ |= piece.n > 1 || piece.sign < 0;
    if (piece.n == 1) {
      const double volume = scale_.volume(piece.floor, piece.boxes);
      return net_.add(piece.sign * volume), void(gross_ += volume);
    }
    double sides[kMaxObjectives][tuning::kSubsetMax];
    int power = 0;
    for (size_t j = 0; j < scale_.p; ++j) {
      double longest = 0;
      repeat<0>(piece.n, [&](size_t i) {
        sides[j][i] = scale_.side(j, piece.floor, piece.boxes + i * scale_.lanes);
        longest = greater(longest, sides[j][i]);
      });
      const double unit = two_to_the(-power_of(longest));
      repeat<0>(piece.n, [&](size_t i) { sides[j][i] *= unit; });
      power += power_of(longest);
    }
    const uint32_t axes = ~0u >> (32 - scale_.p);
    const Terms terms = volume_of_sides(sides[0], piece.n, 1, tuning::kSubsetMax, axes);
    net_.add(piece.sign * std::ldexp(terms.net, power));
    gross_ += terms.gross < 0x1p-900 ? kInfinity : std::ldexp(terms.gross, power);
  }

  Sum net_;
  double gross_ = 0, spare_ = 0, lent_ = 0;
  bool has_subtracted_ = false;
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
