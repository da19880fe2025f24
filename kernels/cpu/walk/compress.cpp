#include "walk/compress.hpp"

#if defined(__AVX512VL__)
#include "walk/children.hpp"

namespace hv {
namespace {

// A vector of bounds at a time, axis by axis.
template <class Rank, size_t Axes>
size_t write(void* scratch, size_t count, void* out) {
  using Row = Ranks<Rank, 8 / sizeof(Rank)>;
  using Lanes = Vec<typename Row::Lane>;
  auto& block = *static_cast<KilledBlock<Row>*>(scratch);
  store(block.corner + count, Words{});
  store(block.killer + count, Words{});
  store(block.others + count, Words{});
  Row* cursor = static_cast<Row*>(out);
  for (size_t i = 0; i < count; i += kDoubles) {
    const auto corner = load<Words>(block.corner + i), killer = load<Words>(block.killer + i);
    const auto others = load<Lanes>(block.others + i);
    const Words above = Words(greater(Lanes(killer), others) ^ others);
    HV_UNROLL
    for (size_t j = 0; j < Axes; ++j) {
      const Words lane = Words{} + (uint64_t(Rank(-1)) << j * 64 / Row::kLanes);
      cursor += compress(cursor, corner ^ ((corner ^ killer) & lane), common_bits(above, lane));
    }
  }
  return size_t(cursor - static_cast<Row*>(out));
}

}  // namespace

const WriteChildren kCompressing[2][8] = {
    {nullptr, write<uint8_t, 1>, write<uint8_t, 2>, write<uint8_t, 3>, write<uint8_t, 4>,
     write<uint8_t, 5>, write<uint8_t, 6>, write<uint8_t, 7>},
    {nullptr, write<uint16_t, 1>, write<uint16_t, 2>, write<uint16_t, 3>}};

}  // namespace hv
#else
const hv::WriteChildren hv::kCompressing[2][8] = {};
#endif
