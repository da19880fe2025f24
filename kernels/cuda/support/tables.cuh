// A front as ranks and masks. The launcher defines:
//   P     the number of axes, from 2
//   RANK  uint8, uint16 or uint32, to hold n + 1
//   WORDS 1, 2 or 4 if a mask has that many, which spares a small front all loops over them; or 0
#pragma once

#include "support/strong.cuh"

typedef unsigned char uint8;
typedef unsigned short uint16;
typedef unsigned int uint32;
typedef RANK Rank;
typedef unsigned long long Word;

constexpr int LAST = P - 1;  // the axis that is swept; a rank on it is a level

// One rank per axis.
struct alignas(P * sizeof(Rank) <= 4 ? 4 : 8) Row {
  Rank at[P];
};

// The same as whole words. The compiler would otherwise store a changed row rank by rank.
struct alignas(Row) PackedRow {
  unsigned word[sizeof(Row) / 4];

  __device__ Row unpacked() const {
    Row row;
#pragma unroll
    for (int j = 0; j < P; ++j) row.at[j] = (Rank)(word[j / PER_WORD] >> shift(j));
    return row;
  }
  __device__ static PackedRow of(const Row& row) {
    PackedRow packed = {};
#pragma unroll
    for (int j = 0; j < P; ++j) packed.word[j / PER_WORD] |= (unsigned)row.at[j] << shift(j);
    return packed;
  }
  __device__ PackedRow with(int j, Rank rank) const {
    PackedRow other = *this;
    unsigned& own = other.word[j / PER_WORD];
    own = (own & ~((unsigned)(Rank)-1 << shift(j))) | (unsigned)rank << shift(j);
    return other;
  }

  static constexpr int PER_WORD = 4 / sizeof(Rank);
  __device__ static int shift(int j) { return j % PER_WORD * 8 * sizeof(Rank); }
};

// Rank 0 is minus infinity and n + 1 the reference. The points that count have the lowest ranks.
// Plan.table_words has the same arithmetic.
struct Tables {
  Word* memory;  // at a multiple of 16 bytes
  int n;
  int coarseness;

  // A mask row for every 2^shift ranks keeps a large front's table linear in n.
  __device__ int shift() const { return WORDS ? 0 : coarseness; }
  __device__ int stride() const { return n + 2; }
  __device__ int words() const { return WORDS ? WORDS : (n + 127) >> 7 << 2; }
  __device__ int rows() const { return (n >> shift()) + 2; }
  __device__ int mask_size() const { return (LAST * rows() * words() + 1) >> 1; }
  __device__ int size() const {
    const int per_rank = P * 8 + (int)sizeof(Row) + (P + 1) * (int)sizeof(Rank);
    return (mask_size() + (stride() * per_rank + 4 + 7) / 8 + 1) / 2 * 2;
  }

  // The points of rank under row * 2^shift. Bit k is the point of level k + 1.
  __device__ unsigned* mask(int axis, int row) const {
    return (unsigned*)memory + (axis * rows() + row) * words();
  }
  // Coordinates by rank; NaN for the rows that do not count.
  __device__ double* values(int axis) const {
    return (double*)memory + (mask_size() + axis * stride());
  }
  // Ranks by level; zeros at 0 and n + 1.
  __device__ Row* points() const { return (Row*)values(P); }
  __device__ int& count() const { return *(int*)(points() + stride()); }
  // Levels by rank, on the axes before the last; 0 for the reference.
  __device__ Rank* levels(int axis) const { return (Rank*)(&count() + 1) + axis * stride(); }
  // Input rows by level, and the reverse.
  __device__ Rank* sources() const { return levels(LAST); }
  __device__ Rank* levels_by_row() const { return levels(P); }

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

// What the host reads after a chunk's launches. Numbered as in launches.py.
enum Status {
  IS_SUSPECT,
  HAS_OVERFLOWED,
  LARGEST_SIZE,
  PAUSED_TURN,
  SHARE_LEFT,
  NEEDS_ROUNDS,
  HAS_TIMED_OUT
};

// The tables of a chunk's fronts. Every kernel starts with these parameters.
#define FRONTS_PARAMETERS Word *tables, int count, int n, int shift, Word *status, int turn
#define FRONTS \
  Fronts { tables, count, n, shift, status, turn }

struct Fronts {
  Word* memory;
  int count, n, shift;
  Word* status;
  int turn;  // of this launch among the chunk's, from 1

  __device__ Tables operator[](long long front) const {
    return {memory + front * Tables{memory, n, shift}.size(), n, shift};
  }
  __device__ void report(Status what, Word value = 1) const { atomicMax(status + what, value); }

  // Whether an earlier launch has paused. The host then finishes that one, and repeats this.
  // Other blocks may be raising the word to this launch's own turn, which changes no answer.
  __device__ bool must_wait() const {
    const Word paused = load_relaxed(status + PAUSED_TURN);
    return paused && paused < (Word)turn;
  }
};
