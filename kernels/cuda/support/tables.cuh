// A front as ranks and masks. The launcher defines:
//   P     the number of axes, from 2
//   RANK  uint16 or uint32, to hold n + 1
#pragma once

typedef unsigned short uint16;
typedef unsigned int uint32;
typedef RANK Rank;
typedef unsigned long long Word;

constexpr int LAST = P - 1;  // the axis that is swept; a rank on it is a level

// One rank per axis.
struct alignas(8) Row {
  Rank at[P];
};

// What the host reads, once, after a chunk's launches. Numbered as in chunk.py.
enum Status { IS_SUSPECT, HAS_OVERFLOWED, LARGEST_SIZE };

// Rank 0 is minus infinity and n + 1 the reference. The points that count have the lowest ranks.
// Plan.table_words has the same arithmetic.
struct Tables {
  Word* memory;
  int n;
  int shift;  // a mask row for every 2^shift ranks keeps a large front's table linear in n

  __device__ int stride() const { return n + 2; }
  __device__ int words() const { return (n + 31) / 32; }
  __device__ int rows() const { return (n >> shift) + 2; }
  __device__ int size() const {
    const int per_rank = P * 8 + (int)sizeof(Row) + 2 * P * (int)sizeof(Rank);
    return (stride() * per_rank + LAST * rows() * words() * 4 + 4 + 7) / 8;
  }

  // Coordinates by rank; NaN for the rows that do not count.
  __device__ double* values(int axis) const { return (double*)memory + axis * stride(); }
  // Ranks by level; zeros at 0 and n + 1.
  __device__ Row* points() const { return (Row*)values(P); }
  // The points of rank under row * 2^shift. Bit k is the point of level k + 1.
  __device__ unsigned* mask(int axis, int row) const {
    return (unsigned*)(points() + stride()) + (axis * rows() + row) * words();
  }
  __device__ int& count() const { return *(int*)mask(LAST, 0); }
  // Input rows by rank.
  __device__ Rank* sources(int axis) const { return (Rank*)(&count() + 1) + axis * stride(); }
  // Levels by rank, on the axes before the last; 0 for the reference.
  __device__ Rank* levels(int axis) const { return sources(P + axis); }
  __device__ Rank* levels_by_row() const { return levels(LAST); }

  __device__ double reference(int axis) const { return values(axis)[n + 1]; }

  __device__ bool are_equal(int level, int other) const {
    const Row a = points()[level], b = points()[other];
    bool is_equal = true;
#pragma unroll
    for (int j = 0; j < P; ++j) is_equal = is_equal && values(j)[a.at[j]] == values(j)[b.at[j]];
    return is_equal;
  }

  // How many points lie under x on an axis, or up to x.
  __device__ int count_under(int axis, double x, bool with_equal) const {
    int rank = 0;
    for (int size = count() + 1; size > 1; size -= size / 2) {
      const double value = values(axis)[rank + size / 2];
      rank += value < x || (with_equal && value == x) ? size / 2 : 0;
    }
    return rank;
  }
};

// The tables of a chunk's fronts. Every kernel starts with these parameters.
#define FRONTS_PARAMETERS Word *tables, int count, int n, int shift, Word *status
#define FRONTS \
  Fronts { tables, count, n, shift, status }

struct Fronts {
  Word* memory;
  int count, n, shift;
  Word* status;

  __device__ Tables operator[](long long front) const {
    return {memory + front * Tables{memory, n, shift}.size(), n, shift};
  }
  __device__ void report(Status what, Word value = 1) const { atomicMax(status + what, value); }
};
