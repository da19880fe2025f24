// From the user's array, in any layout, to ranks and masks.
#include "support/tables.cuh"
#include "support/warp.cuh"

extern __shared__ Word shared_words[];

// Numbered as in chunk.py.
enum Format { FLOAT64, FLOAT32, INT64 };

constexpr long long ABSENT = 0x7fffffffffffffffLL;  // a NaN that sorts last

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

// One front of the input. An axis beyond its `objectives` holds the order of the rows.
struct Input {
  const void* points;
  int format, objectives;
  long long first, row_step, axis_step;
  const double* sign;

  __device__ double operator()(int row, int axis) const {
    if (axis >= objectives) return row;
    const long long at = first + row * row_step + axis * axis_step;
    const double x = format == FLOAT64   ? ((const double*)points)[at]
                     : format == FLOAT32 ? widened(((const int*)points)[at])
                                         : (double)((const long long*)points)[at];
    return x == 0 ? 0 : sign && sign[axis] < 0 ? -x : x;  // one zero, with one key
  }

  // Sweep order: by the last axis, then the one before, and finally by row.
  __device__ bool is_earlier(int row, int other) const {
    for (int j = LAST; j >= 0; --j) {
      const double a = (*this)(row, j), b = (*this)(other, j);
      if (a != b) return a < b;
    }
    return row < other;
  }
};

// A bitonic network whose comparators all point one way, so that it suits any length.
__device__ inline void sort_as_block(double* values, Rank* rows, int n, const Input& input) {
  for (int size = 2; size / 2 < n; size *= 2) {
    for (int gap = size / 2; gap; gap /= 2) {
      for (int pair = threadIdx.x, a; (a = 2 * pair - (pair & (gap - 1))) < n; pair += blockDim.x) {
        const int b = gap == size / 2 ? a ^ (size - 1) : a + gap;
        if (b >= n) continue;
        const double x = values[a], y = values[b];
        const Rank first = rows[a], second = rows[b];
        if (order_key(y) < order_key(x) ||
            (order_key(y) == order_key(x) && order_key(x) != ABSENT &&
             input.is_earlier(second, first))) {
          values[a] = y, values[b] = x, rows[a] = second, rows[b] = first;
        }
      }
      __syncthreads();  // barrier: pass sorted
    }
  }
}

// A block per front and axis. Sweep order breaks ties. Whatever the host may have to refuse is
// reported, and left out unless it could be valid.
extern "C" __global__ void __launch_bounds__(512, 1)
    sort_axes(FRONTS_PARAMETERS, const void* points, long long front_step, long long row_step,
              long long axis_step, const double* ref, long long ref_step, long long ref_axis_step,
              const bool* mask, long long mask_step, long long mask_row_step, const double* sign,
              int format, int objectives, int keeps_outside, int is_shared) {
  for (long long item = blockIdx.x; item < (long long)count * P; item += gridDim.x) {
    const long long front = item / P;
    const int axis = (int)(item % P);
    const Tables t = FRONTS[front];
    const Input input{points, format, objectives, front * front_step, row_step, axis_step, sign};
    const auto limit = [&](int j) {
      return ref && j < objectives ? ref[front * ref_step + j * ref_axis_step] : (double)n;
    };
    double* values = is_shared ? (double*)shared_words : t.values(axis) + 1;
    Rank* rows = is_shared ? (Rank*)(shared_words + n) : t.sources(axis) + 1;

    bool is_suspect = !isfinite(limit(axis));
    for (int row = threadIdx.x; row < n; row += blockDim.x) {
      const bool is_present = !mask || mask[front * mask_step + row * mask_row_step];
      bool counts = is_present;
      for (int j = 0; is_present && j < objectives; ++j) {
        const double x = input(row, j);
        is_suspect |= x != x || (format == INT64 && fabs(x) >= 0x1p53);
        counts &= ref && !keeps_outside ? x < limit(j) : x == x;
      }
      values[row] = counts ? input(row, axis) : __longlong_as_double(ABSENT);
      rows[row] = (Rank)row;
    }
    if (is_suspect) FRONTS.report(IS_SUSPECT);
    __syncthreads();  // barrier: axis loaded
    sort_as_block(values, rows, n, input);

    for (int k = threadIdx.x; k <= n; k += blockDim.x) {
      if (k < n && is_shared) t.values(axis)[k + 1] = values[k], t.sources(axis)[k + 1] = rows[k];
      if (axis != LAST) continue;
      if (k < n) t.levels_by_row()[rows[k]] = (Rank)(k + 1);
      if ((k == 0 || !isnan(values[k - 1])) && (k == n || isnan(values[k]))) t.count() = k;
    }
    if (threadIdx.x == 0) {
      t.values(axis)[0] = __longlong_as_double(0xfff0000000000000LL);
      t.values(axis)[n + 1] = limit(axis);
    }
    __syncthreads();  // barrier: axis stored
  }
}

// A thread per rank of an axis, then a thread per column of mask words.
extern "C" __global__ void build_tables(FRONTS_PARAMETERS) {
  const int stride = n + 2, words = (n + 31) / 32;
  for (long long at = grid_lane(); at < (long long)count * P * stride; at += grid_lanes()) {
    const Tables t = FRONTS[at / stride / P];
    const int axis = (int)(at / stride % P), rank = (int)(at % stride);
    const bool is_point = rank > 0 && rank <= n;
    const int level = is_point ? t.levels_by_row()[t.sources(axis)[rank]] : 0;
    t.points()[is_point ? level : rank].at[axis] = (Rank)(is_point ? rank : 0);
    if (axis < LAST) t.levels(axis)[rank] = (Rank)level;
  }
  for (long long at = grid_lane(); at < (long long)count * LAST * words; at += grid_lanes()) {
    const Tables t = FRONTS[at / words / LAST];
    const int axis = (int)(at / words % LAST), word = (int)(at % words), points = t.count();
    unsigned bits = 0;
    for (int row = 0, rank = 1; row < t.rows(); ++row) {
      for (; rank < row << shift && rank <= points; ++rank) {
        const int bit = t.levels_by_row()[t.sources(axis)[rank]] - 1;
        bits |= (unsigned)(bit / 32 == word) << bit % 32;
      }
      t.mask(axis, row)[word] = bits;
    }
  }
}
