// A chunk is 256 consecutive sweep positions. These are the sets of them that would
// be slow to make bit by bit.
#pragma once

#include <cstddef>
#include <cstdint>

namespace hv {

constexpr std::size_t kChunkWords = 4, kChunkPoints = 64 * kChunkWords;

struct ChunkBits {
  alignas(32) uint64_t only[256][4] = {}, from[257][4] = {}, until[257][4] = {};

  constexpr ChunkBits() {
    for (std::size_t i = 256; i-- > 0;) {
      only[i][i / 64] = uint64_t(1) << i % 64;
      for (std::size_t w = 0; w < 4; ++w) from[i][w] = from[i + 1][w] | only[i][w];
    }
    for (std::size_t i = 0; i <= 256; ++i) {
      for (std::size_t w = 0; w < 4; ++w) until[i][w] = ~from[i][w];
    }
  }
};
inline constexpr ChunkBits kChunkBits{};

}  // namespace hv
