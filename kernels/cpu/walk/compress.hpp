// Writing children by whole vectors, for bounds of eight bytes.
//
// Nothing else in the kernel gained from AVX-512, so its module is the AVX2 code linked with its
// own build of compress.cpp.
#pragma once

#include <cstddef>

namespace hv {

// Takes a KilledBlock and its number of bounds, and returns the number of children.
using WriteChildren = std::size_t (*)(void* block, std::size_t count, void* out);

// By bytes per rank - 1 and by p - 1. Null where there is none.
extern const WriteChildren kCompressing[2][8];

}  // namespace hv
