// Volumes of boxes, at any scale.
#pragma once

#include "walk/box.cuh"

// Whether a product of widths up to the reference could leave the range of a double midway.
struct Spans {
  double large = 1, small = 1;

  __device__ void include(double span) { large *= fmax(span, 1.0), small *= fmin(span, 1.0); }
  __device__ bool are_extreme() const { return !(large < small * 0x1p600); }
};

__device__ inline bool is_extreme(const Tables& t, int axes = P) {
  Spans spans;
  for (int j = 0; j < axes; ++j) spans.include(t.reference(j) - t.values(j)[1]);
  return spans.are_extreme();
}

// An empty box is 0 even if it is unbounded.
struct Product {
  bool extreme, is_empty = false;
  double volume = 1;
  int exponent = 0;

  __device__ void times(double low, double high) {
    double width = high - low;
    is_empty |= !(low < high);
    if (extreme) {
      int power = 0;
      if (isinf(width)) width = high / 2 - low / 2, ++exponent;
      if (isfinite(width)) width = frexp(width, &power);
      exponent += power;
    }
    volume *= width;
  }
  __device__ double value() const {
    return is_empty ? 0 : extreme ? ldexp(volume, exponent) : volume;
  }
};

__device__ inline double measure(const Tables& t, const Box& box, bool extreme, int left_out = P) {
  Product product{extreme};
#pragma unroll
  for (int j = 0; j < P; ++j) {
    if (j != left_out) product.times(box.low(t, j), box.high(t, j));
  }
  return product.value();
}

// For a box without a side at minus infinity, unless the front is extreme. It needs no comparisons.
__device__ inline double measure_finite(const Tables& t, const Box& box, bool extreme) {
  if (extreme) return measure(t, box, true);
  double volume = box.high(t, 0) - box.low(t, 0);
#pragma unroll
  for (int j = 1; j < P; ++j) volume *= box.high(t, j) - box.low(t, j);
  return volume;
}
