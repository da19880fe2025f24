#include "walk/compress.hpp"

#if defined(__AVX2__)
#include "walk/children.hpp"

namespace hv {
namespace {

// Bounds without children fill the block's last vector.
template <class Row>
HV_INLINE const KilledBlock<Row>& padded(void* scratch, size_t count) {
  auto& block = *static_cast<KilledBlock<Row>*>(scratch);
  store(block.corner + count, Words{});
  store(block.killer + count, Words{});
  store(block.others + count, Words{});
  return block;
}

#if defined(__AVX512VL__)
// A vector of bounds at a time, axis by axis.
template <class Rank, size_t Axes>
size_t write(void* scratch, size_t count, void* out) {
  using Row = Ranks<Rank, 8 / sizeof(Rank)>;
  using Lanes = Vec<typename Row::Lane>;
  const auto& block = padded<Row>(scratch, count);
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
#else
// For each set of axes, the lanes that its first children take from the killer.
template <class Rank>
struct FirstChildren {
  static constexpr size_t kLanes = 8 / sizeof(Rank), kSets = 1 << (kLanes - 1);
  alignas(kVectorBytes) Rank lanes[kSets][kDoubles][kLanes] = {};
  constexpr FirstChildren() {
    for (size_t axes = 0; axes < kSets; ++axes) {
      for (size_t c = 0; c < std::min<size_t>(kBitLists.count[axes], kDoubles); ++c)
        lanes[axes][c][kBitLists.position[axes][c]] = Rank(-1);
    }
  }
};
template <class Rank>
constexpr FirstChildren<Rank> kFirstChildren{};

// A vector of children at a time. Few bounds have more.
template <class Rank, size_t Axes>
size_t write(void* scratch, size_t count, void* out) {
  using Row = Ranks<Rank, 8 / sizeof(Rank)>;
  using Lanes = Vec<typename Row::Lane>;
  const auto& block = padded<Row>(scratch, count);
  Row* cursor = static_cast<Row*>(out);
  for (size_t first = 0; first < count; first += kDoubles) {
    const auto above = load<Lanes>(block.killer + first) > load<Lanes>(block.others + first);
    const uint32_t births = sizeof(Rank) == 1 ? byte_bits(above) : lane_bits(above);
    repeat<kDoubles>(0, [&](size_t k) HV_INLINE_LAMBDA {
      const auto corner = Vec<char>(Words{} + load<uint64_t>(block.corner + first + k));
      const auto killer = Vec<char>(Words{} + load<uint64_t>(block.killer + first + k));
      const auto children = [&](size_t axes) HV_INLINE_LAMBDA {
        return load<Vec<signed char> >(kFirstChildren<Rank>.lanes[axes]) < 0 ? killer : corner;
      };
      const size_t axes = births >> k * Row::kLanes & ((1 << Axes) - 1);
      const size_t born = size_t(__builtin_popcountll(axes));
      store(cursor, children(axes));
      if (Axes > kDoubles && __builtin_expect(born > kDoubles, 0)) {
        const size_t next = kBitLists.position[axes][kDoubles];
        store(cursor + kDoubles, children(axes >> next << next));
      }
      cursor += born;
    });
  }
  return size_t(cursor - static_cast<Row*>(out));
}
#endif

}  // namespace

const WriteChildren kCompressing[2][8] = {
    {nullptr, write<uint8_t, 1>, write<uint8_t, 2>, write<uint8_t, 3>, write<uint8_t, 4>,
     write<uint8_t, 5>, write<uint8_t, 6>, write<uint8_t, 7>},
    {nullptr, write<uint16_t, 1>, write<uint16_t, 2>, write<uint16_t, 3>}};

}  // namespace hv
#else
const hv::WriteChildren hv::kCompressing[2][8] = {};
#endif
