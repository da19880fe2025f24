// Runs one launch of the CUDA source on the CPU: a real thread per CUDA thread, with barriers and
// warp operations. Blocks run one after another. Compile with -DKERNEL_SOURCE='"file.cu"'.
//
// Standard input: name, blocks, threads, shared bytes, then (type, size, bytes) per argument.
// Standard output: the bytes of each pointer argument after the launch.
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <type_traits>
#include <utility>

#if defined(__SANITIZE_ADDRESS__)
#include <sanitizer/asan_interface.h>
#endif

#define __global__
#define __device__
#define __shared__
#define __launch_bounds__(threads)

struct Index {
  unsigned x;
};
thread_local Index threadIdx, blockIdx;
Index gridDim;

pthread_barrier_t block_barrier, warp_barrier[THREADS / 32];
void __syncthreads() { pthread_barrier_wait(&block_barrier); }

void require(bool condition, const char* problem) {
  if (condition) return;
  fprintf(stderr, "harness: %s\n", problem);
  _Exit(3);
}

// Publishes a value, and returns the whole warp's. Two sets of slots, used in turn, save a barrier.
const double* exchange(unsigned mask, double value) {
  static double slots[2][THREADS];
  thread_local int turn = 0;
  require(mask == 0xffffffffu, "only whole warps are emulated");
  double* current = slots[turn ^= 1];
  current[threadIdx.x] = value;
  pthread_barrier_wait(&warp_barrier[threadIdx.x / 32]);
  return current + threadIdx.x / 32 * 32;
}

unsigned __ballot_sync(unsigned mask, int predicate) {
  const double* votes = exchange(mask, predicate != 0);
  unsigned bits = 0;
  for (int lane = 0; lane < 32; ++lane) bits |= unsigned(votes[lane]) << lane;
  return bits;
}

double __shfl_down_sync(unsigned mask, double value, unsigned distance) {
  const double* values = exchange(mask, value);
  return threadIdx.x % 32 + distance < 32 ? values[threadIdx.x % 32 + distance] : value;
}

int __popc(unsigned bits) { return __builtin_popcount(bits); }
int __ffs(unsigned bits) { return __builtin_ffs(int(bits)); }
int __clz(int bits) { return bits ? __builtin_clz(unsigned(bits)) : 32; }
int min(int a, int b) { return a < b ? a : b; }
int max(int a, int b) { return a > b ? a : b; }
int atomicOr(int* word, int bits) { return __atomic_fetch_or(word, bits, __ATOMIC_RELAXED); }
long long __double_as_longlong(double x) { return __builtin_bit_cast(long long, x); }
double __longlong_as_double(long long x) { return __builtin_bit_cast(double, x); }

#include KERNEL_SOURCE

constexpr size_t kSharedLimit = 48 * 1024 - sizeof warp_counts - sizeof warp_sums;
Chunk shared_tables[kSharedLimit / 8];
size_t shared_bytes;

struct Argument {
  char type[8];  // NumPy's code, after a * for a pointer
  size_t size;
  void* bytes;  // allocated to the byte, so that AddressSanitizer sees any overrun
};
Argument arguments[32];
size_t argument_count;

template <class T>
T unpack(const Argument& argument) {
  using Item = std::remove_cv_t<std::remove_pointer_t<T>>;
  const char kind = std::is_floating_point_v<Item> ? 'f' : std::is_signed_v<Item> ? 'i' : 'u';
  const char expected[] = {'*', kind, char('0' + sizeof(Item)), 0};
  if constexpr (std::is_pointer_v<T>) {
    if (!strcmp(argument.type, "null")) return nullptr;
    require(!strcmp(argument.type, expected), "an array has the wrong type");
    return static_cast<T>(argument.bytes);
  } else {
    require(!strcmp(argument.type, expected + 1), "a scalar has the wrong type");
    return *static_cast<T*>(argument.bytes);
  }
}

template <class... Parameters, size_t... K>
void call(void (*kernel)(Parameters...), std::index_sequence<K...>) {
  require(argument_count == sizeof...(K), "wrong number of arguments");
  kernel(unpack<Parameters>(arguments[K])...);
}
template <class... Parameters>
void call(void (*kernel)(Parameters...)) {
  call(kernel, std::index_sequence_for<Parameters...>());
}

char name[32];

void* run_thread(void* index) {
  threadIdx.x = unsigned(size_t(index));
  const bool uses_shared = !strcmp(name, "walk");
  for (blockIdx.x = 0; blockIdx.x < gridDim.x; ++blockIdx.x) {
    if (!strcmp(name, "rank_points")) call(rank_points);
    if (!strcmp(name, "build_masks")) call(build_masks);
    if (!strcmp(name, "sum_parts")) call(sum_parts);
    if (!uses_shared) continue;
    // A block must not find what the one before it left.
    if (threadIdx.x == 0) memset(shared_tables, 0xab, shared_bytes);
    __syncthreads();
    call(walk);
    __syncthreads();
  }
  return nullptr;
}

void read_bytes(void* to, size_t size) {
  require(fread(to, 1, size, stdin) == size, "short input");
}

int main() {
  size_t header[4];
  read_bytes(name, sizeof name);
  read_bytes(header, sizeof header);
  gridDim.x = unsigned(header[0]), shared_bytes = header[2], argument_count = header[3];
  require(header[0] > 0 && header[0] < 1u << 31 && header[1] == THREADS, "bad grid or block");
  require(shared_bytes <= kSharedLimit, "too much shared memory");
  for (size_t k = 0; k < argument_count; ++k) {
    read_bytes(arguments[k].type, sizeof arguments[k].type);
    read_bytes(&arguments[k].size, sizeof(size_t));
    read_bytes(arguments[k].bytes = malloc(arguments[k].size), arguments[k].size);
  }
#if defined(__SANITIZE_ADDRESS__)
  ASAN_POISON_MEMORY_REGION((char*)shared_tables + shared_bytes,
                            sizeof shared_tables - shared_bytes);
#endif

  pthread_barrier_init(&block_barrier, nullptr, THREADS);
  for (auto& barrier : warp_barrier) pthread_barrier_init(&barrier, nullptr, 32);
  pthread_t threads[THREADS];
  pthread_attr_t small;
  pthread_attr_init(&small);
  pthread_attr_setstacksize(&small, 1 << 20);
  for (size_t t = 0; t < THREADS; ++t) {
    require(!pthread_create(&threads[t], &small, run_thread, (void*)t), "cannot start a thread");
  }
  for (auto& thread : threads) pthread_join(thread, nullptr);

  for (size_t k = 0; k < argument_count; ++k) {
    if (arguments[k].type[0] == '*') fwrite(arguments[k].bytes, 1, arguments[k].size, stdout);
  }
}
