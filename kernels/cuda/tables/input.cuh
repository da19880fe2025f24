// The user's array, in any layout.
#pragma once

#include "support/tables.cuh"

// Numbered as in tables.py.
enum Format { FLOAT64, FLOAT32, INT64 };

constexpr long long ABSENT = 0x7fffffffffffffffLL;  // a NaN that sorts last

__device__ inline double absent() { return __longlong_as_double(ABSENT); }
__device__ inline bool is_absent(double x) { return __double_as_longlong(x) == ABSENT; }
__device__ inline double minus_infinity() { return __longlong_as_double(0xfff0000000000000LL); }

// Most GPUs compare integers far faster than doubles.
__device__ inline long long order_key(double x) {
  const long long bits = __double_as_longlong(x);
  return bits ^ (bits >> 63 & ABSENT);
}

// CuPy compiles with subnormal floats flushed to zero, which a plain conversion would obey.
__device__ inline double widened(int bits) {
  if (bits & 0x7f800000) return __int_as_float(bits);
  return (bits & 0x7fffff) * (bits < 0 ? -0x1p-149 : 0x1p-149);
}

#define INPUT_PARAMETERS                                                                \
  const void *points, long long front_step, long long row_step, long long axis_step,    \
      const double *ref, long long ref_step, long long ref_axis_step, const bool *mask, \
      long long mask_step, long long mask_row_step, const double *sign, int format,     \
      int objectives, int keeps_outside
#define INPUT(front)                                                                        \
  Input {                                                                                   \
    points, (front)*front_step, row_step, axis_step, ref ? ref + (front)*ref_step : ref,    \
        ref_axis_step, mask ? mask + (front)*mask_step : mask, mask_row_step, sign, format, \
        objectives, ref && !keeps_outside, n                                                \
  }

// One front. An axis beyond its `objectives`, of which there is at most one, holds the order of the
// rows. Whatever the host may have to refuse is suspect, and left out unless it could be valid.
struct Input {
  const void* points;
  long long first, row_step, axis_step;
  const double* ref;
  long long ref_step;
  const bool* mask;
  long long mask_step;
  const double* sign;
  int format, objectives;
  bool is_clipped;
  int n;

  __device__ bool is_objective(int axis) const { return axis < LAST || objectives == P; }
  __device__ double limit(int axis) const {
    return ref && is_objective(axis) ? ref[axis * ref_step] : (double)n;
  }
  __device__ long long flip(int axis) const {
    return sign && is_objective(axis) ? __double_as_longlong(sign[axis]) & ~ABSENT : 0;
  }

  template <int FORMAT>
  __device__ double stored(int row, int axis) const {
    if (!is_objective(axis)) return row;
    const long long at = first + row * row_step + axis * axis_step;
    return FORMAT == FLOAT64   ? ((const double*)points)[at]
           : FORMAT == FLOAT32 ? widened(((const int*)points)[at])
                               : (double)((const long long*)points)[at];
  }
  // With one zero, which has one key.
  __device__ static double minimised(double x, long long flip) {
    const long long bits = __double_as_longlong(x);
    return __longlong_as_double(bits & ABSENT ? bits ^ flip : 0);
  }
  __device__ double operator()(int row, int axis) const {
    const double x = format == FLOAT64   ? stored<FLOAT64>(row, axis)
                     : format == FLOAT32 ? stored<FLOAT32>(row, axis)
                                         : stored<INT64>(row, axis);
    return minimised(x, flip(axis));
  }

  // Calls put(row, coordinates) on every `step`-th row, and returns whether any is suspect.
  template <class Put>
  __device__ bool read(int row, int step, int end, Put put) const {
    return format == FLOAT64   ? read_as<FLOAT64>(row, step, end, put)
           : format == FLOAT32 ? read_as<FLOAT32>(row, step, end, put)
                               : read_as<INT64>(row, step, end, put);
  }

  template <int FORMAT, class Put>
  __device__ bool read_as(int row, int step, int end, Put put) const {
    bool is_suspect = false;
    double limits[P];
    long long flips[P];
#pragma unroll
    for (int j = 0; j < P; ++j) {
      limits[j] = limit(j), flips[j] = flip(j);
      is_suspect |= (~__double_as_longlong(limits[j]) >> 52 & 0x7ff) == 0;
    }
    for (; row < end; row += step) {
      double x[P];
      bool counts = true;
#pragma unroll
      for (int j = 0; j < P; ++j) x[j] = minimised(stored<FORMAT>(row, j), flips[j]);
      const bool is_present = !mask || mask[row * mask_step];
#pragma unroll
      for (int j = 0; j < P; ++j) counts &= x[j] < limits[j];
      if (is_present && (!counts || FORMAT == INT64)) {
        bool has_nan = false;
#pragma unroll
        for (int j = 0; j < P; ++j)
          has_nan |= x[j] != x[j], is_suspect |= FORMAT == INT64 && fabs(x[j]) >= 0x1p53;
        is_suspect |= has_nan, counts |= !is_clipped && !has_nan;
      }
#pragma unroll
      for (int j = 0; j < P; ++j) x[j] = counts && is_present ? x[j] : absent();
      put(row, x);
    }
    return is_suspect;
  }
};

// Sweep order, which breaks the ties of every axis: by the last axis, then the one before, and
// finally by row.
template <class Coordinates>
__device__ inline bool is_earlier(int row, int other, const Coordinates& at) {
#pragma unroll 1
  for (int j = LAST; j >= 0; --j) {
    const long long a = order_key(at(row, j)), b = order_key(at(other, j));
    if (a != b) return a < b;
  }
  return row < other;
}
