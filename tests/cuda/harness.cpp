// Runs one launch of a CUDA kernel on the CPU: a fiber per CUDA thread, with barriers and warp
// operations. Blocks run one after another, in an order that the caller picks.
//
// Standard input: a Header, then (type, size, offset, bytes) per argument.
// Standard output: the latest reading of a clock, then the bytes of each pointer argument after the
// launch.
#undef _FORTIFY_SOURCE
#include "harness.hpp"

#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <ucontext.h>

#if defined(__SANITIZE_ADDRESS__)
#include <sanitizer/asan_interface.h>
#elif defined(__SANITIZE_THREAD__)
#include <sanitizer/tsan_interface.h>
#endif

// The scheduler's own state is shared by all fibers, and is not the kernel's business.
#define UNWATCHED __attribute__((no_sanitize("address", "thread", "undefined")))

constexpr unsigned kMostThreads = 1024;
constexpr size_t kStackBytes = 1 << 17, kSharedLimit = 47 * 1024;

struct Header {
  char name[32];
  size_t blocks, threads, shared_bytes, arguments;
  size_t order;  // of blocks and of threads: 0 is ascending, 1 descending, and more a seed
} header;

Argument arguments[48];
alignas(16) unsigned long long shared_words[kSharedLimit / 8];

struct Fiber {
  void* context[8];
  char* stack;
  void* sanitizer;
  bool has_started, has_ended;
  const unsigned* waits_for;  // a count of openings, to pass `seen`
  unsigned seen, turn;
  long long clock;
} fibers[kMostThreads], scheduler, *current = &scheduler;

struct Barrier {
  unsigned arrived, openings;
  int kind;
  char tokens[2];  // what ThreadSanitizer orders by; the next opening must not count for this one
} block_barrier, warp_barriers[kMostThreads / 32];

unsigned block_index;
unsigned long long slots[2][kMostThreads];
long long latest_clock;

UNWATCHED Index thread_index() { return {unsigned(current - fibers)}; }
UNWATCHED Index current_block() { return {block_index}; }
UNWATCHED Index block_size() { return {unsigned(header.threads)}; }
UNWATCHED Index grid_size() { return {unsigned(header.blocks)}; }
// A thread's time passes by 1,000 cycles at each reading.
UNWATCHED long long clock64() {
  if ((current->clock += 1000) > latest_clock) latest_clock = current->clock;
  return current->clock;
}

void require(bool condition, const char* problem) {
  if (condition) return;
  fprintf(stderr, "harness: %s\n", problem);
  _Exit(3);
}

#if defined(__SANITIZE_THREAD__)
// GCC calls these before each volatile access, which in CUDA is a relaxed atomic one.
#define VOLATILE_HOOKS(bytes, bits, Integer)                                 \
  extern "C" Integer __tsan_atomic##bits##_load(const volatile void*, int);  \
  extern "C" void __tsan_atomic##bits##_store(volatile void*, Integer, int); \
  extern "C" UNWATCHED void __tsan_volatile_read##bytes(void* word) {        \
    __tsan_atomic##bits##_load(word, __ATOMIC_RELAXED);                      \
  }                                                                          \
  extern "C" UNWATCHED void __tsan_volatile_write##bytes(void* word) {       \
    __tsan_atomic##bits##_store(word, *(Integer*)word, __ATOMIC_RELAXED);    \
  }
VOLATILE_HOOKS(4, 32, unsigned)
VOLATILE_HOOKS(8, 64, unsigned long)
#endif

UNWATCHED void run_fiber();

// swapcontext would make a system call at each switch.
[[noreturn]] UNWATCHED __attribute__((noinline)) void jump(Fiber* to) {
  if (to->has_started) __builtin_longjmp(to->context, 1);
  to->has_started = true;
  static ucontext_t start;
  getcontext(&start);
  start.uc_stack = {to->stack, 0, kStackBytes};
  makecontext(&start, run_fiber, 0);
  setcontext(&start);
  abort();
}

UNWATCHED __attribute__((noinline)) void switch_to(Fiber* to) {
  if (__builtin_setjmp(current->context)) return;
  current = to;
#if defined(__SANITIZE_THREAD__)
  __tsan_switch_to_fiber(to->sanitizer, __tsan_switch_to_fiber_no_sync);
#endif
  jump(to);
}

UNWATCHED void wait_at(Barrier& barrier, unsigned members, int kind, bool orders_memory) {
  require(barrier.arrived == 0 || barrier.kind == kind, "lanes met at different operations");
  [[maybe_unused]] char* token = orders_memory ? &barrier.tokens[barrier.openings % 2] : nullptr;
#if defined(__SANITIZE_THREAD__)
  if (token) __tsan_release(token);
#endif
  barrier.kind = kind, current->waits_for = &barrier.openings, current->seen = barrier.openings;
  if (++barrier.arrived == members) barrier.arrived = 0, ++barrier.openings;
  switch_to(&scheduler);
#if defined(__SANITIZE_THREAD__)
  if (token) __tsan_acquire(token);
#endif
}

UNWATCHED void sync_block(int line) {
  wait_at(block_barrier, unsigned(header.threads), line, true);
}
UNWATCHED void sync_warp(int line) {
  wait_at(warp_barriers[(current - fibers) / 32], 32, line, true);
}

// As on a device, exchanging values does not order memory. Two sets of slots save a barrier.
UNWATCHED const unsigned long long* exchange(unsigned mask, unsigned long long value, int line) {
  require(mask == 0xffffffffu, "only whole warps are emulated");
  const long thread = current - fibers;
  unsigned long long* values = slots[current->turn ^= 1];
  values[thread] = value;
  wait_at(warp_barriers[thread / 32], 32, line, false);
  return values + thread / 32 * 32;
}

UNWATCHED unsigned long long shuffle(unsigned mask, unsigned long long value, int lane, int line) {
  return exchange(mask, value, line)[lane & 31];
}

UNWATCHED unsigned match(unsigned mask, long long own, long long wanted, int line) {
  const unsigned long long* values = exchange(mask, own, line);
  unsigned bits = 0;
  for (int lane = 0; lane < 32; ++lane) bits |= unsigned((long long)values[lane] == wanted) << lane;
  return bits;
}

char between_blocks[2];

UNWATCHED void run_fiber() {
  for (;;) {
#if defined(__SANITIZE_THREAD__)
    __tsan_acquire(&between_blocks[0]);
#endif
    run_kernel(header.name, arguments, header.arguments);
#if defined(__SANITIZE_THREAD__)
    __tsan_release(&between_blocks[1]);
#endif
    current->has_ended = true, current->waits_for = nullptr;
    switch_to(&scheduler);
  }
}

unsigned* in_order(size_t count) {
  auto* order = static_cast<unsigned*>(malloc(count * sizeof(unsigned)));
  unsigned seed = unsigned(header.order);
  for (unsigned k = 0; k < count; ++k) {
    const unsigned place = header.order > 1 ? rand_r(&seed) % (k + 1) : k;
    order[k] = order[place], order[place] = header.order == 1 ? unsigned(count) - 1 - k : k;
  }
  return order;
}

UNWATCHED void run_block(const unsigned* threads) {
  for (size_t t = 0; t < header.threads; ++t)
    fibers[t].has_ended = false, fibers[t].turn = 0, fibers[t].clock = 0;
  for (bool is_running = true; is_running;) {
    bool has_moved = is_running = false;
    for (size_t t = 0; t < header.threads; ++t) {
      Fiber* fiber = &fibers[threads[t]];
      if (fiber->has_ended) continue;
      is_running = true;
      if (fiber->waits_for && *fiber->waits_for == fiber->seen) continue;
      has_moved = true;
      switch_to(fiber);
    }
    require(has_moved || !is_running, "some lanes wait for others that will never come");
  }
}

UNWATCHED void run_grid() {
  scheduler.has_started = true;
  for (size_t t = 0; t < header.threads; ++t) {
    fibers[t].stack = static_cast<char*>(
        mmap(nullptr, kStackBytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
#if defined(__SANITIZE_THREAD__)
    scheduler.sanitizer = __tsan_get_current_fiber(), fibers[t].sanitizer = __tsan_create_fiber(0);
#endif
  }
  const unsigned *blocks = in_order(header.blocks), *threads = in_order(header.threads);
  for (size_t k = 0; k < header.blocks; ++k) {
    block_index = blocks[k];
    memset(shared_words, 0xab, header.shared_bytes);  // a block must not find what another left
#if defined(__SANITIZE_THREAD__)
    __tsan_release(&between_blocks[0]);
#endif
    run_block(threads);
#if defined(__SANITIZE_THREAD__)
    __tsan_acquire(&between_blocks[1]);
#endif
  }
}

void read_bytes(void* to, size_t size) {
  require(fread(to, 1, size, stdin) == size, "short input");
}

int main() {
  read_bytes(&header, sizeof header);
  require(header.blocks > 0 && header.blocks < 1u << 31, "bad grid");
  require(header.threads > 0 && header.threads % 32 == 0 && header.threads <= kMostThreads,
          "bad block");
  require(header.shared_bytes <= kSharedLimit, "too much shared memory");
  for (size_t k = 0; k < header.arguments; ++k) {
    read_bytes(&arguments[k], sizeof(Argument) - sizeof(char*));
    // Allocated to the byte, so that AddressSanitizer sees any overrun.
    arguments[k].bytes = static_cast<char*>(malloc(arguments[k].size));
    read_bytes(arguments[k].bytes, arguments[k].size);
  }
#if defined(__SANITIZE_ADDRESS__)
  ASAN_POISON_MEMORY_REGION((char*)shared_words + header.shared_bytes,
                            sizeof shared_words - header.shared_bytes);
#endif
  run_grid();
  fwrite(&latest_clock, 1, sizeof latest_clock, stdout);
  for (size_t k = 0; k < header.arguments; ++k) {
    if (arguments[k].type[0] == '*') fwrite(arguments[k].bytes, 1, arguments[k].size, stdout);
  }
  fflush(stdout);
  _Exit(0);
}
