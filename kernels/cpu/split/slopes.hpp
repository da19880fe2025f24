// The derivative of the split's pieces. A subset's side is that of its shortest box, and moving
// that side sweeps the product of the others.
#pragma once

#include "split/sinks.hpp"

namespace hv::split {

struct NextLane {
  static constexpr size_t of(size_t lane) { return lane ^ 2; }  // in floats
};
struct OtherHalf {
  static constexpr size_t of(size_t lane) { return lane ^ kFloats / 2; }
};

// In each lane, the product of the other lanes.
HV_INLINE Doubles other_lanes(Doubles v) {
  const Doubles next = Doubles(shuffle<NextLane>(Floats(v), Floats(v)));
  if constexpr (kDoubles == 2) return next;
  return next * Doubles(shuffle<OtherHalf>(Floats(v * next), Floats(v * next)));
}

class Slopes : public Sink {
 public:
  // Adds the volume's derivative in each reach to by_rank[j * stride + rank].
  Slopes(const Scale& scale, double* by_rank)
      : Sink(kMost, tuning::kOverlapMax), scale_(scale), by_rank_(by_rank) {}

  void take(const Piece& piece) override {
    // The axes on which the boxes are level stay out of the subsets.
    uint8_t axes[kMaxObjectives];
    double level_side[kMaxObjectives], before[kMaxObjectives], common = piece.sign;
    size_t varied = 0, level = scale_.p;
    repeat<0>(scale_.p, [&](size_t j) {
      if (piece.varied >> j & 1) return void(axes[varied++] = uint8_t(j));
      axes[--level] = uint8_t(j), before[level] = common;
      common *= level_side[level] = scale_.side(j, piece.floor, piece.boxes);
    });
    const auto credit = [&](size_t j, const Rank* box, double area) {
      double* slope = by_rank_ + j * scale_.stride;
      slope[box[j]] += area, slope[piece.floor[j]] -= area;
    };

    double after = 1;
    if (varied) {
      n_ = piece.n, vectors_ = round_up(varied, kDoubles) / kDoubles;
      repeat<0>(n_, [&](size_t i) {
        const Rank* box = piece.boxes + i * scale_.lanes;
        boxes_[i][vectors_ - 1] = Lanes{splat(1), Doubles{}, Doubles{}};
        repeat<0>(varied, [&](size_t a) {
          Lanes& own = boxes_[i][a / kDoubles];
          own.side[a % kDoubles] = scale_.side(axes[a], piece.floor, box);
          own.rank[a % kDoubles] = box[axes[a]], own.area[a % kDoubles] = 0;
        });
      });
      Lanes none[kVectors];
      std::fill_n(none, vectors_, Lanes{splat(kInfinity), splat(kInfinity), Doubles{}});
      after = extend(none, 0, 1);
      repeat<0>(varied, [&](size_t a) {
        repeat<0>(n_, [&](size_t i) {
          credit(axes[a], piece.boxes + i * scale_.lanes,
                 common * boxes_[i][a / kDoubles].area[a % kDoubles]);
        });
      });
    }
    for (; level < scale_.p; after *= level_side[level++])
      credit(axes[level], piece.boxes, before[level] * after);
  }

 private:
  static constexpr size_t kMost = tuning::kSlopeSubsetMax, kVectors = kMaxObjectives / kDoubles;
  // Ranks, not sides, say which box is shortest, so that ties fall as they do in the walk.
  struct Lanes {
    Doubles side, rank, area;
  };

  // Visits the subsets made by adding boxes from `first` on, and returns their signed volume.
  double extend(Lanes* subset, size_t first, double sign) {
    double volume = 0;
    for (size_t i = first, vectors = vectors_; i < n_; ++i) {
      Lanes larger[kVectors], *box = boxes_[i];
      Doubles product = splat(1);
      repeat<0>(vectors, [&](size_t v) HV_INLINE_LAMBDA {
        const Doubles side = lesser(subset[v].side, box[v].side);
        larger[v] = {side, lesser(subset[v].rank, box[v].rank), product};
        product *= side;
      });
      Doubles rest = sign * other_lanes(product);
      volume += rest[0] * product[0];
      const auto hand_back = [&](size_t v, Doubles area) HV_INLINE_LAMBDA {
        const Words own = Words(box[v].rank < subset[v].rank);
        box[v].area += Doubles(Words(area) & own), subset[v].area += Doubles(Words(area) & ~own);
      };
      if (i + 1 == n_) {
        for (size_t v = vectors; v-- > 0; rest *= larger[v].side)
          hand_back(v, larger[v].area * rest);
        break;
      }
      for (size_t v = vectors; v-- > 0; rest *= larger[v].side) larger[v].area *= rest;
      volume += extend(larger, i + 1, -sign);
      repeat<0>(vectors, [&](size_t v) HV_INLINE_LAMBDA { hand_back(v, larger[v].area); });
    }
    return volume;
  }

  const Scale scale_;
  double* const by_rank_;
  size_t n_ = 0, vectors_ = 0;
  Lanes boxes_[kMost][kVectors];
};

}  // namespace hv::split
