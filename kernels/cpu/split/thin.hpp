// Fronts near a curve on which one objective falls as all others rise. Along that axis only a few
// points matter at a time, so each cross-section is a small inclusion-exclusion.
#pragma once

#include <optional>

#include "ranks/sort.hpp"
#include "split/subsets.hpp"

namespace hv {

// An axis such that the others nearly always agree on the order of two points.
inline std::optional<size_t> thin_axis(const Front& front) {
  constexpr size_t kPairs = 16, kAgreed = 13;
  const size_t half = front.n / 2;
  const auto agree = [&](size_t a, size_t b) {
    const double *x = front.column(a), *y = front.column(b);
    size_t agreed = 0;
    for (size_t k = 0; k < kPairs; ++k) {
      const size_t i = k * half / kPairs;
      agreed += (x[i] - x[i + half]) * (y[i] - y[i + half]) > 0;
    }
    return agreed >= kAgreed;
  };
  if (front.p < 4 || half < 4) return {};
  const size_t typical = agree(0, 1) ? 0 : 2;
  std::optional<size_t> contrary;
  for (size_t j = front.p; j-- > 0;) {
    if (j == typical || agree(j, typical)) continue;
    if (contrary) return {};
    contrary = j;
  }
  return contrary ? contrary : front.p - 1;
}

class ThinSweep {
 public:
  // Returns the volume above the last level at which many points matter. The front keeps what lies
  // under that level, which may be nothing.
  HV_NOINLINE double take_volume(Front& front, size_t axis, Team& team) {
    const size_t n = front.n, p = front.p, most = tuning::thin_section_max(p);
    uint32_t* order = order_.reserve(n);
    double* level = levels_.reserve(n + 1);
    argsort(front.column(axis), n, front.range(axis), order, level, team);
    level[n] = front.ref()[axis];
    stride_ = round_up(p, kDoubles), size_ = 0;
    double* boxes = boxes_.reserve((kCrowd + 2) * stride_);
    const uint32_t axes = ~0u >> (32 - p) & ~(1u << axis);

    Sum volume;
    double area = 0;
    size_t start = 0;
    for (size_t i = 0; i < n; ++i) {
      if (i % 1024 == 1023) team.tick();
      double* box = boxes + (kCrowd + 1) * stride_;
      store(box + stride_ - kDoubles, splat(1));
      repeat<0>(p, [&](size_t j) { box[j] = front.ref()[j] - front.column(j)[order[i]]; });
      box[axis] = 1;
      const bool is_new = insert(box);
      if (size_ > most) {
        if (size_ == kCrowd || i > n - n / 4) return 0;
        start = i + 1, volume = {};
        continue;
      }
      if (is_new) area = section(axes);
      volume.add((level[i + 1] - level[i]) * area);
    }
    front.ref()[axis] = level[start];
    front.drop_outside();
    return volume.value();
  }

 private:
  static constexpr size_t kCrowd = 64;

  HV_INLINE bool sticks_out(const double* box, const double* other) const {
    unsigned any = 0;
    for (size_t j = 0; j < stride_; j += kDoubles)
      any |= less_bits(load<Doubles>(other + j), load<Doubles>(box + j));
    return any;
  }

  HV_INLINE void copy(const double* box, size_t place) {
    for (size_t j = 0; j < stride_; j += kDoubles)
      store(&boxes_[place * stride_ + j], load<Doubles>(box + j));
  }

  HV_INLINE bool insert(const double* box) {
    size_t kept = 0;
    for (size_t k = 0; k < size_; ++k) {
      const double* other = &boxes_[k * stride_];
      if (!sticks_out(box, other)) return false;  // so it has covered none
      copy(other, kept);
      kept += sticks_out(other, box);
    }
    copy(box, kept), size_ = kept + 1;
    return true;
  }

  HV_INLINE double section(uint32_t axes) const {
    const double* boxes = boxes_.data();
    if (size_ > 1) return split::volume_of_sides(boxes, size_, stride_, 1, axes).net;
    Doubles product = splat(1);
    for (size_t j = 0; j < stride_; j += kDoubles) product *= load<Doubles>(boxes + j);
    return lane_product(product);
  }

  size_t stride_ = 0, size_ = 0;
  Buffer<uint32_t> order_;
  Buffer<double> levels_, boxes_;
};

}  // namespace hv
