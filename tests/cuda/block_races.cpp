// The harness, with a detector of data races between the blocks of one launch.
//
// ThreadSanitizer cannot see those, since the harness runs one block after another. No kernel has a
// fence, so nothing orders two blocks: any two of their accesses to one byte are a race, unless
// both only read, or both are strong and cover the same word (PTX ISA, section 8.7).
//
// The kernels are compiled with -fsanitize=thread, which calls a hook at each access. This file
// defines the hooks, in place of ThreadSanitizer's library.
#include "harness.cpp"

enum Access { WEAK_READ, WEAK_WRITE, STRONG_READ, STRONG_WRITE, ACCESSES };
const char* const kAccessNames[] = {"weak read", "weak write", "strong read", "strong write"};

constexpr int kNobody = 0, kSeveral = -1;

// Who has used one byte of an array argument.
struct History {
  int block[ACCESSES];  // from 1, or one of the two above
  int strong_size;      // of the last strong access
};
History* histories[sizeof arguments / sizeof *arguments];

void record(History& history, int access, int size, size_t argument, size_t offset) {
  const int own = block_index + 1;
  const bool writes = access % 2, is_strong = access >= STRONG_READ;
  for (int earlier = 0; earlier < ACCESSES; ++earlier) {
    const int other = history.block[earlier];
    if (other == kNobody || other == own || !(writes || earlier % 2)) continue;
    if (is_strong && earlier >= STRONG_READ && history.strong_size == size) continue;
    fprintf(stderr, "data race between blocks: a %s and a %s of byte %zu in argument %zu\n",
            kAccessNames[earlier], kAccessNames[access], offset, argument);
    _Exit(4);
  }
  int& block = history.block[access];
  block = block == kNobody || block == own ? own : kSeveral;
  if (is_strong) history.strong_size = size;
}

void touch(const volatile void* address, size_t size, Access access) {
  for (size_t k = 0; k < header.arguments; ++k) {
    const size_t first = size_t(address) - size_t(arguments[k].bytes);
    if (arguments[k].type[0] != '*' || first >= arguments[k].size) continue;
    require(first + size <= arguments[k].size, "an access runs past the end of its array");
    if (!histories[k]) histories[k] = (History*)calloc(arguments[k].size, sizeof(History));
    for (size_t at = first; at < first + size; ++at)
      record(histories[k][at], access, int(size), k, at);
    return;
  }
}

#define WEAK_HOOKS(bytes)                                            \
  void __tsan_read##bytes(void* at) { touch(at, bytes, WEAK_READ); } \
  void __tsan_write##bytes(void* at) { touch(at, bytes, WEAK_WRITE); }

#define UPDATE_HOOK(bits, Integer, name, updated)                           \
  Integer __tsan_atomic##bits##_##name(Integer* word, Integer value, int) { \
    touch(word, bits / 8, STRONG_WRITE);                                    \
    const Integer old = *word;                                              \
    *word = updated;                                                        \
    return old;                                                             \
  }

#define STRONG_HOOKS(bytes, bits, Integer)                                        \
  void __tsan_volatile_read##bytes(void* at) { touch(at, bytes, STRONG_READ); }   \
  void __tsan_volatile_write##bytes(void* at) { touch(at, bytes, STRONG_WRITE); } \
  Integer __tsan_atomic##bits##_load(Integer* word, int) {                        \
    touch(word, bytes, STRONG_READ);                                              \
    return *word;                                                                 \
  }                                                                               \
  UPDATE_HOOK(bits, Integer, store, value)                                        \
  UPDATE_HOOK(bits, Integer, fetch_add, old + value)                              \
  UPDATE_HOOK(bits, Integer, fetch_or, old | value)                               \
  UPDATE_HOOK(bits, Integer, fetch_xor, old ^ value)

extern "C" {
void __tsan_init() {}
void __tsan_func_entry(void*) {}
void __tsan_func_exit() {}
void __tsan_read_range(void* at, size_t size) { touch(at, size, WEAK_READ); }
void __tsan_write_range(void* at, size_t size) { touch(at, size, WEAK_WRITE); }
WEAK_HOOKS(1)
WEAK_HOOKS(2)
WEAK_HOOKS(4)
WEAK_HOOKS(8)
WEAK_HOOKS(16)
STRONG_HOOKS(4, 32, unsigned)
STRONG_HOOKS(8, 64, unsigned long)
}
