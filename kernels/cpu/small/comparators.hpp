// Batcher's odd-even merge sort, as the pairs to put in order for each length.
//
// A shorter list gets those pairs of a longer one's that lie within it. So padding that already
// stands last changes nothing, not even the order of equal keys.
#pragma once

#include <cstddef>
#include <cstdint>

namespace hv::small {

template <size_t Most>
class Comparators {
 public:
  struct Pair {
    uint8_t first, second;
  };

  constexpr Comparators() {
    for (size_t n = 0, count = 0; n <= Most; starts_[++n] = uint16_t(count)) {
      for (size_t run = 1; run < n; run *= 2) {
        for (size_t gap = run; gap; gap /= 2) {
          for (size_t a = gap % run; a + gap < n; ++a) {
            if ((a - gap % run) / gap % 2 == 0 && a / (2 * run) == (a + gap) / (2 * run))
              pairs_[count++] = {uint8_t(a), uint8_t(a + gap)};
          }
        }
      }
    }
  }

  const Pair* begin(size_t n) const { return pairs_ + starts_[n]; }
  const Pair* end(size_t n) const { return pairs_ + starts_[n + 1]; }

 private:
  Pair pairs_[2 * Most * Most] = {};
  uint16_t starts_[Most + 2] = {};
};

}  // namespace hv::small
