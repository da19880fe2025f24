// The tables of fronts of any size. Blocks sort runs of an axis, and every point then finds its
// place among the neighbouring runs, so that one front occupies the whole device.
#include "support/warp.cuh"
#include "tables/input.cuh"

extern __shared__ __align__(16) Word shared_words[];

constexpr int RUNS_MERGED = 16;  // as in tables.py

// What a pass writes, by front and axis. The last has no `values`: they go into the tables.
#define SORTED_PARAMETERS double *values, Rank *rows, Rank *ranks
#define SORTED \
  Sorted { FRONTS, values, rows, ranks }

struct Sorted {
  Fronts fronts;
  double* values;
  Rank *rows, *ranks;  // by place, and by row

  __device__ void put(long long front, int axis, int place, double value, Rank row) const {
    const long long first = (front * P + axis) * fronts.n;
    rows[first + place] = row;
    if (values) return (void)(values[first + place] = value);
    fronts[front].values(axis)[place + 1] = value, ranks[first + row] = (Rank)(place + 1);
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
            (order_key(y) == order_key(x) && !is_absent(x) && is_earlier(second, first, input))) {
          values[a] = y, values[b] = x, rows[a] = second, rows[b] = first;
        }
      }
      __syncthreads();  // barrier: pass sorted
    }
  }
}

// A block per front, axis and run.
extern "C" __global__ void __launch_bounds__(512, 1)
    sort_runs(FRONTS_PARAMETERS, INPUT_PARAMETERS, int length, SORTED_PARAMETERS) {
  const int runs = (n + length - 1) / length;
  double* own_values = (double*)shared_words;
  Rank* own_rows = (Rank*)(shared_words + length);
  for (int item = blockIdx.x; item < count * P * runs; item += gridDim.x) {
    const int front = item / runs / P, axis = item / runs % P, start = item % runs * length;
    const int size = min(length, n - start);
    const Tables t = FRONTS[front];
    const Input input = INPUT(front);
    const auto keep = [&](int row, const double* x) {
#pragma unroll
      for (int j = 0; j < P; ++j) {
        if (j == axis) own_values[row - start] = x[j];
      }
      own_rows[row - start] = (Rank)row;
    };
    if (input.read(start + threadIdx.x, blockDim.x, start + size, keep)) FRONTS.report(IS_SUSPECT);
    __syncthreads();  // barrier: run loaded
    sort_as_block(own_values, own_rows, size, input);

    // A thread stores the places that it will load next, so no barrier follows.
    for (int k = threadIdx.x; k < size; k += blockDim.x)
      SORTED.put(front, axis, start + k, own_values[k], own_rows[k]);
    if (start == 0 && threadIdx.x == 0)
      t.values(axis)[0] = minus_infinity(), t.values(axis)[n + 1] = input.limit(axis);
  }
}

// A thread per point and axis.
extern "C" __global__ void merge_runs(FRONTS_PARAMETERS, INPUT_PARAMETERS, int length,
                                      const double* run_values, const Rank* run_rows,
                                      SORTED_PARAMETERS) {
  for (int at = (int)grid_lane(); at < count * P * n; at += (int)grid_lanes()) {
    const int front = at / n / P, own = at % n, first = own - own % (RUNS_MERGED * length);
    const Input input = INPUT(front);
    const long long key = order_key(run_values[at]);
    const auto is_before = [&](int place) {
      const long long other = order_key(run_values[at - own + place]);
      if (other != key) return other < key;
      return key == ABSENT ? place < own
                           : is_earlier(run_rows[at - own + place], run_rows[at], input);
    };
    int place = first + own % length;
    for (int start = first; start < min(first + RUNS_MERGED * length, n); start += length) {
      if (start == own - own % length) continue;
      int before = 0;
      for (int size = min(length, n - start) + 1; size > 1; size -= size / 2)
        before += is_before(start + before + size / 2 - 1) ? size / 2 : 0;
      place += before;
    }
    SORTED.put(front, at / n % P, place, run_values[at], run_rows[at]);
  }
}

// A thread per rank of an axis. Then a thread per mask word and `segment` of rows.
extern "C" __global__ void build_tables(FRONTS_PARAMETERS, const Rank* rows, const Rank* ranks,
                                        int segment) {
  const auto level_of = [&](int front, int axis, int rank) -> int {
    return ranks[(front * P + LAST) * n + rows[(front * P + axis) * n + rank - 1]];
  };
  const int stride = n + 2, words = FRONTS[0].words();
  for (int at = (int)grid_lane(); at < count * P * stride; at += (int)grid_lanes()) {
    const int front = at / stride / P, axis = at / stride % P, rank = at % stride;
    const Tables t = FRONTS[front];
    const bool is_point = rank > 0 && rank <= n;
    const int level = is_point ? level_of(front, axis, rank) : 0;
    t.points()[is_point ? level : rank].at[axis] = (Rank)(is_point ? rank : 0);
    if (axis < LAST) t.levels(axis)[rank] = (Rank)level;
    if (axis < LAST || rank > n) continue;
    const double* value = t.values(LAST) + rank;
    if (!is_absent(value[0]) && (rank == n || is_absent(value[1]))) t.count() = rank;
    if (!is_point) continue;
    const Rank row = rows[(front * P + LAST) * n + rank - 1];
    t.sources()[rank] = row, t.levels_by_row()[row] = (Rank)rank;
  }

  const int segments = (FRONTS[0].rows() + segment - 1) / segment;
  for (int at = (int)grid_lane(); at < count * LAST * segments * words; at += (int)grid_lanes()) {
    const int word = at % words, column = at / words / segments, front = column / LAST;
    const int axis = column % LAST, first = at / words % segments * segment;
    const Tables t = FRONTS[front];
    int present = 0;
    for (int size = n + 1; size > 1; size -= size / 2)
      present += is_absent(t.values(LAST)[present + size / 2]) ? 0 : size / 2;
    unsigned bits = 0;
    for (int bit = 0; first && bit < min(32, present - 32 * word); ++bit) {
      const int rank =
          ranks[(front * P + axis) * n + rows[(front * P + LAST) * n + 32 * word + bit]];
      bits |= (unsigned)(rank < first << shift) << bit;
    }
    for (int row = first, rank = max(first << shift, 1); row < min(first + segment, t.rows());
         ++row) {
      for (; rank < row << shift && rank <= present; ++rank) {
        const int bit = level_of(front, axis, rank) - 1;
        bits |= (unsigned)(bit / 32 == word) << bit % 32;
      }
      t.mask(axis, row)[word] = bits;
    }
  }
}
