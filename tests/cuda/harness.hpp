// As much of CUDA as the kernels use, on top of harness.cpp.
#pragma once

#include <stddef.h>
#include <string.h>

#include <utility>

struct Index {
  unsigned x;
};

struct Argument {
  char type[8];  // NumPy's code, after a * for a pointer
  size_t size, offset;
  char* bytes;
};

Index thread_index(), current_block(), block_size(), grid_size();
long long clock64();
void require(bool condition, const char* problem);
void sync_block(int line), sync_warp(int line);
unsigned long long shuffle(unsigned mask, unsigned long long value, int lane, int line);
unsigned match(unsigned mask, long long own, long long wanted, int line);
// The emulator writes this one, after the CUDA source.
void run_kernel(const char* name, const Argument* arguments, size_t count);

#ifdef __CUDA_ARCH__

#define __global__
#define __device__
#define __shared__
#define __noinline__
#define __align__(bytes) __attribute__((aligned(bytes)))
#define __builtin_assume(fact) require(fact, "an assumption does not hold")
#define __launch_bounds__(...)
#define threadIdx thread_index()
#define blockIdx current_block()
#define blockDim block_size()
#define gridDim grid_size()

#define __syncthreads() sync_block(__LINE__)
#define __syncwarp() sync_warp(__LINE__)
#define __ballot_sync(mask, vote) match(mask, bool(vote), true, __LINE__)
#define __any_sync(mask, vote) (__ballot_sync(mask, vote) != 0)
#define __match_any_sync(mask, key) match(mask, key, key, __LINE__)
#define __shfl_sync(mask, value, lane) shuffled(mask, value, lane, __LINE__)
#define __shfl_xor_sync(mask, value, flip) __shfl_sync(mask, value, threadIdx.x ^ (flip))
#define __shfl_up_sync(mask, value, distance, width) \
  __shfl_sync(mask, value,                           \
              threadIdx.x - (threadIdx.x % (width) < unsigned(distance) ? 0 : (distance)))

inline long long __double_as_longlong(double x) { return __builtin_bit_cast(long long, x); }
inline double __longlong_as_double(long long x) { return __builtin_bit_cast(double, x); }
inline int shuffled(unsigned mask, int value, int lane, int line) {
  return int(shuffle(mask, value, lane, line));
}
inline unsigned shuffled(unsigned mask, unsigned value, int lane, int line) {
  return unsigned(shuffle(mask, value, lane, line));
}
inline double shuffled(unsigned mask, double value, int lane, int line) {
  return __longlong_as_double(shuffle(mask, __double_as_longlong(value), lane, line));
}

// CuPy compiles with subnormal floats flushed to zero.
inline float __int_as_float(int bits) {
  return bits & 0x7f800000 ? __builtin_bit_cast(float, bits) : 0;
}
inline int __float_as_int(float x) {
  const int bits = __builtin_bit_cast(int, x);
  return bits & 0x7f800000 ? bits : bits & ~0x7fffffff;
}
inline unsigned __funnelshift_lc(unsigned low, unsigned high, unsigned places) {
  return unsigned(((unsigned long long)high << 32 | low) << (places < 32 ? places : 32) >> 32);
}
inline int __popc(unsigned bits) { return __builtin_popcount(bits); }
inline int __ffs(unsigned bits) { return __builtin_ffs(int(bits)); }
inline int __ffsll(long long bits) { return __builtin_ffsll(bits); }
inline int __clz(int bits) { return bits ? __builtin_clz(unsigned(bits)) : 32; }
inline int min(int a, int b) { return a < b ? a : b; }
inline int max(int a, int b) { return a > b ? a : b; }
inline unsigned min(unsigned a, unsigned b) { return a < b ? a : b; }
inline unsigned max(unsigned a, unsigned b) { return a > b ? a : b; }

// The standard headers would take longer to compile than the kernels.
#define isfinite __builtin_isfinite
#define isinf __builtin_isinf
#define isnan __builtin_isnan
#define exp2 __builtin_exp2
#define log __builtin_log
#define rint __builtin_rint
#define fabs __builtin_fabs
#define fmax __builtin_fmax
#define fmin __builtin_fmin
#define frexp __builtin_frexp
#define ldexp __builtin_ldexp

template <class T>
T atomicAdd(T* word, T term) {
  return __atomic_fetch_add(word, term, __ATOMIC_RELAXED);
}
#define atomicOr(word, bits) __atomic_fetch_or(word, bits, __ATOMIC_RELAXED)
#define atomicXor(word, bits) __atomic_fetch_xor(word, bits, __ATOMIC_RELAXED)
template <class T>
void atomicMax(T* word, T value) {
  // Fibers switch only at barriers, so nothing comes between the two.
  const T old = __atomic_load_n(word, __ATOMIC_RELAXED);
  __atomic_store_n(word, old < value ? value : old, __ATOMIC_RELAXED);
}

// Cache hints are weak accesses, here as on a device. Only atomics and volatile accesses may race.
#define __ldcg(word) (*(word))
#define __ldcv(word) (*(word))
#define __stcg(word, value) (void)(*(word) = (value))

template <class T>
struct Unpack {
  static bool is_type(const char* code) {
    const char kind = __is_same(T, bool) ? 'b' : T(0.5) > 0 ? 'f' : T(-1) > 0 ? 'u' : 'i';
    return code[0] == kind && code[1] == char('0' + sizeof(T));
  }
  static T from(const Argument& argument) {
    require(is_type(argument.type), "a scalar has the wrong type");
    return *reinterpret_cast<T*>(argument.bytes);
  }
};
template <class T>
struct Unpack<T*> {
  static T* from(const Argument& argument) {
    if (!strcmp(argument.type, "null")) return nullptr;
    require(argument.type[0] == '*', "a scalar stands for an array");
    if constexpr (!__is_same(T, void))
      require(Unpack<T>::is_type(argument.type + 1), "an array has the wrong type");
    return reinterpret_cast<T*>(argument.bytes + argument.offset);
  }
};
template <class T>
struct Unpack<const T*> : Unpack<T*> {};

template <class... Parameters, size_t... K>
void call(void (*kernel)(Parameters...), const Argument* arguments, std::index_sequence<K...>) {
  kernel(Unpack<Parameters>::from(arguments[K])...);
}
template <class... Parameters>
void call(void (*kernel)(Parameters...), const Argument* arguments, size_t count) {
  require(count == sizeof...(Parameters), "wrong number of arguments");
  call(kernel, arguments, std::index_sequence_for<Parameters...>());
}

#endif
