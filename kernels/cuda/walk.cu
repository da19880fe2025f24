// The walk: a block per front, query or share of a large front, and a thread per bound.
// Follows tables.cu. The launcher also defines:
//   QUERIES  0 for hypervolumes; 1 for what a query dominates and the front does not
//   SHARED   1 if a front's tables fit in shared memory

constexpr int WARPS = THREADS / 32;
constexpr unsigned ALL_LANES = 0xffffffffu;
constexpr int SEEDS_PER_PART = 8;

enum Against { ALL = 0, OTHERS = 1, EARLIER = 2 };

extern __shared__ Chunk shared_tables[];
__shared__ int warp_counts[WARPS];
__shared__ double warp_sums[WARPS];

// The sum of `count`, at most AXES, over the lower threads; `total` is that over all.
__device__ inline int prefix_sum(int count, int& total) {
  const int lane = threadIdx.x % 32, warp = threadIdx.x / 32;
  int before = 0, in_warp = 0;
#pragma unroll
  for (int bit = 0; AXES >> bit; ++bit) {
    const unsigned votes = __ballot_sync(ALL_LANES, count >> bit & 1);
    before += __popc(votes & ((1u << lane) - 1)) << bit;
    in_warp += __popc(votes) << bit;
  }
  if (lane == 0) warp_counts[warp] = in_warp;
  __syncthreads();  // barrier: counts written, parents read
  total = 0;
#pragma unroll
  for (int w = 0; w < WARPS; ++w) {
    before += w < warp ? warp_counts[w] : 0;
    total += warp_counts[w];
  }
  return before;
}

// In a fixed order, so that it is reproducible. Only thread 0 gets the result.
__device__ inline double block_sum(double value) {
  for (int distance = 16; distance; distance /= 2)
    value += __shfl_down_sync(ALL_LANES, value, distance);
  if (threadIdx.x % 32 == 0) warp_sums[threadIdx.x / 32] = value;
  __syncthreads();  // barrier: sums written
  if (threadIdx.x == 0) {
    for (int w = 1; w < WARPS; ++w) value += warp_sums[w];
  }
  return value;
}

// A sum that carries its own rounding error along.
struct Sum {
  double total = 0, error = 0;

  __device__ void add(double term) {
    const double sum = total + term, absorbed = sum - total;
    error += (total - (sum - absorbed)) + (term - absorbed);
    total = sum;
  }
  __device__ double value() const { return isfinite(total) ? total + error : total; }
};

struct Walk {
  Tables t;
  Row* pool;
  int capacity;
  double query[P];  // for a hypervolume, the front's own lowest corner
  Row floor;        // only bounds above these ranks are visited
  int against, own_row;
  bool extreme;  // a product of widths could leave the range of a double midway
  Sum sum;

  __device__ Walk(const Tables& tables, Row* slab, int room, const double* point, int rule, int row)
      : t(tables), pool(slab), capacity(room), floor(), against(rule), own_row(row) {
    double large = 1, small = 1;
#pragma unroll
    for (int j = 0; j < P; ++j) {
      const double* value = t.value + j * t.stride;
      query[j] = QUERIES ? point[j] : value[1];
      large *= fmax(value[t.layout.n + 1] - query[j], 1.0);
      small *= fmin(value[t.layout.n + 1] - query[j], 1.0);
      int rank = 0;
      for (int size = t.layout.n + 1; QUERIES && size > 1; size -= size / 2) {
        rank += value[rank + size / 2] <= query[j] ? size / 2 : 0;
      }
      floor.lane[j] = (Rank)(j < AXES ? rank : 0);
    }
    extreme = !(large < small * 0x1p600);
  }

  // Step A: the level of the first point after level `born` that dominates the corner, or n + 1.
  __device__ int killer_of(const Row& corner, int born) const {
    const int words = WORDS ? WORDS : t.layout.words, shift = WORDS ? 0 : t.layout.shift;
    for (int word = born / 32; word < words; ++word) {
      unsigned found = word == born / 32 ? ALL_LANES << born % 32 : ALL_LANES;
#pragma unroll
      for (int j = 0; j < AXES; ++j) {
        found &= t.mask[(j * t.layout.rows + ((corner.lane[j] - 1) >> shift) + 1) * words + word];
      }
      for (; found; found &= found - 1) {
        const int level = 32 * word + __ffs(found);
        bool dominates = true;
        if (shift) {
          const Row point = t.point[level];
#pragma unroll
          for (int j = 0; j < AXES; ++j) dominates &= point.lane[j] < corner.lane[j];
        }
        if (QUERIES && against != ALL) {
          const int row = t.holder[AXES * t.stride + level];
          dominates &= against == OTHERS ? row != own_row : row < own_row;
        }
        if (dominates) return level;
      }
    }
    return t.layout.n + 1;
  }

  // The box's share: its other side along axis 0 for a hypervolume, its part above a query.
  __device__ double measure(const Row& lower, const Row& upper) const {
    double volume = 1;
    int exponent = 0;
#pragma unroll
    for (int j = 0; j < P; ++j) {
      const double* value = t.value + j * t.stride;
      double low = value[lower.lane[j]], high = value[upper.lane[j]];
      if (QUERIES) low = fmax(low, query[j]);
      if (!QUERIES && j == 0) low = high, high = value[t.layout.n + 1];
      if (!(low < high)) return 0;
      double width = high - low;
      if (extreme) {
        int power = 0;
        if (isinf(width)) width = high / 2 - low / 2, ++exponent;
        if (!isinf(width)) width = frexp(width, &power);
        exponent += power;
      }
      volume *= width;
    }
    return extreme ? ldexp(volume, exponent) : volume;
  }

  // Kills the `count` bounds at `from` and packs their children at `to`.
  // Returns the number of children, or -1 if they would overflow the pool.
  __device__ int round(int from, int count, int to, bool is_counted) {
    Row corner = {}, killer = {};
    unsigned child_axes = 0;
    if ((int)threadIdx.x < count) {
      corner = pool[from + threadIdx.x];
      Row others = floor, lower = {};
#pragma unroll
      for (int j = 0; j < AXES; ++j) {
        const Row defining = t.point[t.holder[j * t.stride + corner.lane[j]]];
#pragma unroll
        for (int k = 0; k < P; ++k) {
          if (k != j) others.lane[k] = (Rank)max((int)others.lane[k], (int)defining.lane[k]);
        }
        lower.lane[j + 1] = others.lane[j + 1];
      }
      corner.lane[AXES] = (Rank)killer_of(corner, lower.lane[AXES]);
      if (is_counted) sum.add(measure(lower, corner));
      killer = t.point[corner.lane[AXES]];
#pragma unroll
      for (int j = 0; j < AXES; ++j) child_axes |= (unsigned)(killer.lane[j] > others.lane[j]) << j;
    }

    int children, at = to + prefix_sum(__popc(child_axes), children);
    const bool fits = to + children <= capacity;
#pragma unroll
    for (int j = 0; j < AXES; ++j) {
      Row child = corner;
      child.lane[j] = killer.lane[j];
      if (fits && (child_axes >> j & 1)) pool[at++] = child;
    }
    __syncthreads();  // barrier: children written
    return fits ? children : -1;
  }

  // Every part grows the same first generations, then keeps its own share of that frontier.
  // Returns false if the pool was too small.
  __device__ bool run(int part, int parts) {
    if (threadIdx.x == 0) {
      Row root;
      for (int j = 0; j < LANES; ++j) root.lane[j] = (Rank)(t.layout.n + 1);
      pool[0] = root;
    }
    // Thread 0 alone reads the root, so no barrier is due.
    int bottom = 0, top = 1;
    if (parts > 1) {
      while (bottom < top && top - bottom < parts * SEEDS_PER_PART) {
        const int count = min(top - bottom, THREADS),
                  children = round(bottom, count, top, part == 0);
        if (children < 0) return false;
        bottom += count, top += children;
      }
      const int own = (top - bottom + parts - 1 - part) / parts;
      if (top + own > capacity) return false;
      // Each thread will read the very seed that it copies, so again no barrier is due.
      static_assert(QUERIES || SEEDS_PER_PART * AXES <= THREADS,
                    "a part's seeds must fit one round");
      if ((int)threadIdx.x < own)
        pool[top + threadIdx.x] = pool[bottom + part + threadIdx.x * parts];
      bottom = top, top += own;
    }
    // Last in, first out: the pool stays small however many boxes there are.
    while (top > bottom) {
      const int count = min(top - bottom, THREADS),
                children = round(top - count, count, top - count, true);
      if (children < 0) return false;
      top += children - count;
    }
    return true;
  }

  // With two objectives the bounds form one chain, but each step of it can be found on its own.
  __device__ void run_steps(int part, int parts) {
    for (int level = part * THREADS + threadIdx.x + 1; level <= *t.count;
         level += parts * THREADS) {
      Row upper = t.point[level];
      upper.lane[AXES] = (Rank)killer_of(upper, 0);
      if (upper.lane[AXES] > level) sum.add(measure(t.point[level], upper));
    }
  }
};

// An item is (front, query, part). `results` starts negative, and stays so where the pool
// overflowed: the launcher then calls again with larger pools. `parts_by_size` is indexed by a
// count's bit length, so a front's own points alone decide how its sum is cut.
extern "C" __global__ void __launch_bounds__(THREADS)
    walk(Chunk* tables, int fronts, int n, int shift, const double* queries, const long long* rows,
         int per_front, int against, const int* parts_by_size, int most_parts, Chunk* pools,
         int capacity, double* results, int* overflowed) {
  const Layout layout(n, shift);
  const long long items = (long long)fronts * per_front * most_parts;
  // Neighbouring queries share tables, so they go to one block; a front's parts go to many.
  const long long run = QUERIES ? (items + gridDim.x - 1) / gridDim.x : 1;
  long long loaded = -1;
  for (long long first = blockIdx.x * run; first < items; first += gridDim.x * run) {
    for (long long item = first; item < first + run && item < items; ++item) {
      const long long query = item / most_parts, front = query / per_front;
      const int part = (int)(item % most_parts);
      Chunk* memory = tables + front * layout.chunks();
      const int parts = parts_by_size[32 - __clz(*Tables(memory, layout).count)];
      const bool is_due = part < parts && results[item] < 0;
      __syncthreads();  // barrier: previous item finished
      if (!is_due) continue;
      if (SHARED && front != loaded) {
        for (int k = threadIdx.x; k < layout.chunks(); k += THREADS) shared_tables[k] = memory[k];
        __syncthreads();  // barrier: tables loaded
        loaded = front;
      }

      Walk walker(Tables(SHARED ? shared_tables : memory, layout),
                  (Row*)pools + (long long)blockIdx.x * capacity, capacity,
                  QUERIES ? queries + query * P : queries, against, QUERIES ? (int)rows[query] : 0);
      bool is_complete = true;
      if (AXES == 1 && !QUERIES) {
        walker.run_steps(part, parts);
      } else {
        is_complete = walker.run(part, parts);
      }
      const double total = block_sum(walker.sum.value());
      if (threadIdx.x == 0 && is_complete) results[item] = total;
      if (threadIdx.x == 0 && !is_complete) atomicOr(overflowed, 1);
    }
  }
}

// A thread per front or query. Parts that a small front did not need are still negative.
extern "C" __global__ void __launch_bounds__(THREADS)
    sum_parts(const double* results, long long sums, int most_parts, double* out) {
  for (long long item = first_item(); item < sums; item += item_step()) {
    Sum sum;
    for (int part = 0; part < most_parts; ++part)
      sum.add(fmax(results[item * most_parts + part], 0.0));
    out[item] = sum.value();
  }
}
