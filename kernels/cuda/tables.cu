// Ranks and masks for a batch of fronts. The launcher defines:
//   P        the number of objectives, 2 to 16
//   WORDS    the 32-bit words in a mask, or 0 to read that from the Layout
//   THREADS  the block size, a multiple of 32

typedef unsigned short Rank;
typedef unsigned long long Chunk;

constexpr int AXES = P - 1;  // the last objective is swept
constexpr int LANES = (P + 3) / 4 * 4;

// One rank per objective. As a bound: its corner, each rank of which names a defining point.
struct alignas(8) Row {
  Rank lane[LANES];
};

// The shape of one front's tables; hvbatch/_backends/cuda/plan.py has the same arithmetic.
struct Layout {
  int n, words, shift, rows;

  // A mask row for every 2^shift ranks keeps a large front's table linear in n.
  __device__ Layout(int points, int coarseness)
      : n(points),
        words(WORDS ? WORDS : (points + 31) / 32),
        shift(WORDS ? 0 : coarseness),
        rows((points >> shift) + 2) {}

  __device__ int chunks() const {
    const int bytes = (n + 2) * (P * 8 + (int)sizeof(Row) + P * 2) + AXES * rows * words * 4 + 4;
    return (bytes + 7) / 8;
  }
};

// Rank 0 is minus infinity and n + 1 the reference. Levels are ranks in the last objective.
struct Tables {
  Layout layout;
  int stride;
  double* value;   // [P][stride]: coordinates by rank
  Row* point;      // [stride]: ranks by level; zeros at level 0
  unsigned* mask;  // [AXES][rows][words]: bit k is the point of level k + 1
  int* count;      // the points inside the reference, which have the lowest ranks
  Rank* holder;    // [P][stride]: the level of each rank; on the last axis, each level's input row

  __device__ Tables(Chunk* memory, Layout shape) : layout(shape), stride(shape.n + 2) {
    value = (double*)memory;
    point = (Row*)(value + P * stride);
    mask = (unsigned*)(point + stride);
    count = (int*)(mask + AXES * layout.rows * layout.words);
    holder = (Rank*)(count + 1);
  }
};

__device__ inline long long first_item() { return (long long)blockIdx.x * THREADS + threadIdx.x; }
__device__ inline long long item_step() { return (long long)gridDim.x * THREADS; }

// Most GPUs compare integers far faster than doubles.
__device__ inline long long order_key(double x) {
  const long long bits = __double_as_longlong(x);
  return bits ^ (bits >> 63 & 0x7fffffffffffffffLL);
}

// A thread per point counts the points before it. Sweep order is lexicographic from the last
// objective backwards, and breaks ties on the other axes. Rows that do not count lie at `ref`.
extern "C" __global__ void __launch_bounds__(THREADS)
    rank_points(const double* points, const double* ref, Chunk* tables, int fronts, int n,
                int shift) {
  const Layout layout(n, shift);
  for (long long item = first_item(); item < (long long)fronts * n; item += item_step()) {
    const long long front = item / n;
    const int row = (int)(item % n);
    const double* rows = points + front * n * P;
    long long own[P];
    int before[P], inside = 0;
#pragma unroll
    for (int j = 0; j < P; ++j) own[j] = order_key(rows[row * P + j]), before[j] = 0;
    const long long limit = order_key(ref[front * P]);

    for (int other = 0; other < n; ++other) {
      long long key[P];
      bool is_earlier = other < row;
#pragma unroll
      for (int j = 0; j < P; ++j) {
        key[j] = order_key(rows[other * P + j]);
        is_earlier = key[j] == own[j] ? is_earlier : key[j] < own[j];
      }
#pragma unroll
      for (int j = 0; j < P; ++j) before[j] += key[j] == own[j] ? is_earlier : key[j] < own[j];
      inside += key[0] != limit;
    }

    const Tables t(tables + front * layout.chunks(), layout);
    const int level = before[AXES] + 1;
    Row ranks = {};
#pragma unroll
    for (int j = 0; j < P; ++j) {
      ranks.lane[j] = (Rank)(before[j] + 1);
      t.value[j * t.stride + before[j] + 1] = rows[row * P + j];
      t.holder[j * t.stride + before[j] + 1] = (Rank)(j < AXES ? level : row);
    }
    t.point[level] = ranks;
    if (row == 0) {
      for (int j = 0; j < P; ++j) {
        t.value[j * t.stride] = __longlong_as_double(0xfff0000000000000LL);
        t.value[j * t.stride + n + 1] = ref[front * P + j];
        t.holder[j * t.stride] = t.holder[j * t.stride + n + 1] = 0;
      }
      t.point[0] = t.point[n + 1] = Row{};
      *t.count = inside;
    }
  }
}

// A thread per mask word. Row r holds the points of rank under r * 2^shift.
extern "C" __global__ void __launch_bounds__(THREADS)
    build_masks(Chunk* tables, int fronts, int n, int shift) {
  const Layout layout(n, shift);
  const int size = AXES * layout.rows * layout.words;
  for (long long item = first_item(); item < (long long)fronts * size; item += item_step()) {
    const Tables t(tables + item / size * layout.chunks(), layout);
    const int at = (int)(item % size), word = at % layout.words;
    const int limit = at / layout.words % layout.rows << layout.shift,
              axis = at / layout.words / layout.rows;
    const int points = min(32, *t.count - 32 * word);
    unsigned bits = 0;
    for (int k = 0; k < points; ++k)
      bits |= (unsigned)(t.point[32 * word + k + 1].lane[axis] < limit) << k;
    t.mask[at] = bits;
  }
}
