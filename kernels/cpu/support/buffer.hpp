// Scratch memory that is aligned, uninitialised, and reused from one front to the next.
#pragma once

#include <algorithm>
#include <cstdlib>
#include <memory>
#include <new>

#include "support/simd.hpp"

namespace hv {

template <class T>
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(size_t count) { reserve(count); }

  // Room for `count` items, of which the first `keep` hold what they held.
  T* reserve(size_t count, size_t keep = 0) {
    if (count > capacity_ || !data_) grow(keep ? std::max(count, 2 * capacity_) : count, keep);
    return data_;
  }
  T* zeroed(size_t count) {
    std::memset(static_cast<void*>(reserve(count)), 0, count * sizeof(T));
    return data_;
  }
  T* data() const { return data_; }
  T& operator[](size_t index) const { return data_[index]; }

 private:
  static constexpr size_t kCacheLine = 64;
  struct Free {
    void operator()(void* block) const { std::free(block); }
  };

  HV_NOINLINE void grow(size_t count, size_t keep) {
    if (count > (SIZE_MAX - kCacheLine) / sizeof(T)) throw std::bad_alloc();
    size_t bytes = count * sizeof(T) + kCacheLine - 1;
    std::unique_ptr<void, Free> block(std::malloc(bytes));
    void* aligned = block.get();
    if (!aligned) throw std::bad_alloc();
    std::align(kCacheLine, count * sizeof(T), aligned, bytes);
    if (keep) std::memcpy(aligned, data_, keep * sizeof(T));
    block_ = std::move(block);
    data_ = static_cast<T*>(aligned);
    capacity_ = count;
  }

  std::unique_ptr<void, Free> block_;
  T* data_ = nullptr;
  size_t capacity_ = 0;
};

}  // namespace hv
