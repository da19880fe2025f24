// HBDA-NI with step A transposed: each local upper bound finds its killer, gives one box of the
// non-dominated region to a sink, and leaves its children in the pool.
//
// A bound is only its corner, in ranks: on each axis that rank also names the defining point.
#pragma once

#include "expand_mortal.hpp"

namespace hv {

// A box in ranks, with the table that turns ranks into coordinates.
template <class Rank>
struct Box {
  size_t p, stride;
  const double* value;
  const Rank *lower_ranks, *corner, *killer;

  HV_INLINE size_t lower_rank(size_t j) const { return lower_ranks[j]; }
  HV_INLINE size_t upper_rank(size_t j) const { return j + 1 < p ? corner[j] : killer[j]; }
  HV_INLINE double lower(size_t j) const { return (value + j * stride)[lower_rank(j)]; }
  HV_INLINE double upper(size_t j) const { return (value + j * stride)[upper_rank(j)]; }
};

// Hands the boxes of the block just expanded to a sink.
template <class Row, size_t Axes, class Sink>
void deliver(const Tables& tables, const char* scratch, size_t count, Sink& result) {
  const auto& block = *reinterpret_cast<const KilledBlock<Row>*>(scratch);
  const size_t p = Axes ? Axes + 1 : tables.ranking.p;
  const size_t stride = Row::kNarrow ? Ranking::kSmallStride : tables.ranking.stride;
  const double* value = tables.ranking.value(0);
  Sink sink = result;  // a copy can live in registers
  const auto hand_over = [&](size_t i) __attribute__((always_inline)) {
    sink(Box<typename Row::Rank>{p, stride, value, block.highest[i].lanes() + Row::kLanes,
                                 block.corner[i].lanes(), block.killer[i].lanes()});
  };
  size_t i = 0;
  for (; Axes && i + 1 < count; i += 2) hand_over(i), hand_over(i + 1);
  for (; i < count; ++i) hand_over(i);
  if constexpr (std::is_copy_assignable_v<Sink>) result = sink;
}

// The bounds that wait for their turn.
struct Pool {
  Buffer<char> bounds, next, block;
  size_t size = 0;
};

// Hot sinks get a copy of their loop per objective count. Mortal-only ones see the boxes of
// expand_mortal(), and need narrow masks, 9 or more objectives and at least one point.
enum SinkKind { kRare, kHot, kMortalOnly };

// A sink is a small copyable functor of a Box, with end_round() and kKind.
template <class Sink>
class Walk {
 public:
  Walk(const Tables& tables, Scope scope, Team& team)
      : tables_(tables), scope_(scope), team_(team) {
    tables.with_layout([&](auto row) {
      using Row = decltype(row);
      bytes_ = sizeof(Row);
      store(root_,
            Row::all(tables.ranking.n + 1).blend(Row::only_lane(tables.ranking.p - 1), Row{}));
      if constexpr (Sink::kKind == kMortalOnly) {
        if constexpr (Row::kNarrow && Row::kLanes == 16) {
          bytes_ = sizeof(Mortal<Row>);
          store(root_, Mortal<Row>{load<Masks::Narrow>(scope.allowed), load<Row>(root_)});
          expand_ = expand_mortal<Row, 0>, deliver_ = deliver<Row, 0, Sink>;
          specialise<Row, 8, 11>(tables.ranking.p - 1);
        }
      } else {
        expand_ = expand<Row, 0>, deliver_ = deliver<Row, 0, Sink>;
        // Each of the common layouts serves its own range of p - 1.
        constexpr bool kShort = sizeof(typename Row::Rank) == 2;
        constexpr size_t kFewest = kShort && Row::kLanes > 4 ? Row::kLanes / 2 : 1;
        constexpr size_t kMost =
            kShort || sizeof(Row) == 8 ? std::min<size_t>(Row::kLanes - 1, 9) : 0;
        specialise<Row, kFewest, kMost>(tables.ranking.p - 1);
      }
      block_bytes_ = sizeof(KilledBlock<Row>);
    });
  }

  // Visits every bound on this thread.
  void run(Pool& pool, Sink& sink) const {
    plant(pool);
    drain(pool, sink);
  }

  // Sums sink.total() over all bounds, on all workers if there are many. The front alone decides
  // how the work is cut, so the result does not depend on who does it.
  double sum(Pool& pool, const Sink& fresh) const {
    Sink trunk = fresh;
    plant(pool);
    for (size_t rounds = 1; pool.size && pool.size < tuning::kWalkFrontier; ++rounds) {
      next_generation(pool, trunk);
      if (rounds % kRoundsPerTick == 0) team_.tick();
    }
    if (!pool.size) return trunk.total();

    double parts[tuning::kWalkTasks];
    team_.for_each(tuning::kWalkTasks, [&](size_t task, size_t) {
      const size_t first = pool.size * task / tuning::kWalkTasks;
      Pool own;
      own.size = pool.size * (task + 1) / tuning::kWalkTasks - first;
      char* bounds = own.bounds.reserve(room_after(own.size));
      std::memcpy(bounds, pool.bounds.data() + first * bytes_, own.size * bytes_);
      Sink sink = fresh;
      drain(own, sink);
      parts[task] = sink.total();
    });
    Sum total;
    total.add(trunk.total());
    for (double part : parts) total.add(part);
    return total.value();
  }

 private:
  static constexpr size_t kRoundsPerTick = 64;

  template <class Row, size_t Axes, size_t Most>
  void specialise(size_t axes) {
    if constexpr (Axes <= Most) {
      if (axes != Axes) return specialise<Row, Axes + 1, Most>(axes);
      if constexpr (Sink::kKind == kMortalOnly) {
        expand_ = expand_mortal<Row, Axes>;
      } else {
        expand_ = expand<Row, Axes>;
      }
      if constexpr (Sink::kKind != kRare) deliver_ = deliver<Row, Axes, Sink>;
    }
  }

  size_t step(Pool& pool, const char* in, size_t count, char* out, Sink& sink) const {
    const size_t children =
        expand_(tables_, scope_, in, count, out, pool.block.reserve(block_bytes_));
    deliver_(tables_, pool.block.data(), count, sink);
    return children;
  }

  void plant(Pool& pool) const {
    std::memcpy(pool.bounds.reserve(bytes_), root_, bytes_);
    pool.size = 1;
  }

  size_t room_after(size_t size) const {
    return (size + tuning::kWalkBlock * tables_.ranking.p + kSpareRows) * bytes_;
  }

  // Breadth first, to find enough independent subtrees.
  void next_generation(Pool& pool, Sink& sink) const {
    size_t size = 0;
    for (size_t first = 0; first < pool.size; first += tuning::kWalkBlock) {
      char* out = pool.next.reserve(room_after(size), size * bytes_) + size * bytes_;
      size += step(pool, pool.bounds.data() + first * bytes_,
                   std::min(pool.size - first, tuning::kWalkBlock), out, sink);
    }
    sink.end_round();
    std::swap(pool.bounds, pool.next);
    pool.size = size;
  }

  // Last in, first out: the pool stays small however many boxes there are.
  void drain(Pool& pool, Sink& sink) const {
    for (size_t rounds = 1; pool.size; ++rounds) {
      const size_t count = std::min(pool.size, tuning::kWalkBlock), below = pool.size - count;
      char* top = pool.bounds.reserve(room_after(below), pool.size * bytes_) + below * bytes_;
      pool.size = below + step(pool, top, count, top, sink);
      sink.end_round();
      if (rounds % kRoundsPerTick == 0) team_.tick();
    }
  }

  const Tables& tables_;
  const Scope scope_;
  Team& team_;
  size_t (*expand_)(const Tables&, Scope, const char*, size_t, char*, char*) = nullptr;
  void (*deliver_)(const Tables&, const char*, size_t, Sink&) = nullptr;
  size_t bytes_, block_bytes_;
  char root_[kMaxObjectives * sizeof(int32_t)];
};

// Sums measure(box): plainly within a round, with compensation across rounds.
template <class Measure, SinkKind Kind>
struct Summing {
  static constexpr SinkKind kKind = Kind;
  Measure measure;
  double this_round = 0;
  Sum rounds{};

  template <class AnyBox>
  HV_INLINE void operator()(const AnyBox& box) {
    this_round += measure(box);
  }
  void end_round() { rounds.add(std::exchange(this_round, 0)); }
  double total() const { return rounds.value(); }
};

// Hands each box to a function whose state lives elsewhere.
template <class Visit, SinkKind Kind>
struct Visiting {
  static constexpr SinkKind kKind = Kind;
  Visit visit;

  template <class AnyBox>
  HV_INLINE void operator()(const AnyBox& box) {
    visit(box);
  }
  void end_round() {}
};

template <SinkKind Kind, class Visit>
void for_each_box(const Tables& tables, Pool& pool, Team& team, Visit visit) {
  Visiting<Visit, Kind> sink{visit};
  Walk<decltype(sink)>(tables, {tables.masks.everyone()}, team).run(pool, sink);
}

// A box in coordinates.
struct Corners {
  double lower[kMaxObjectives], upper[kMaxObjectives];

  template <class AnyBox>
  explicit Corners(const AnyBox& box) {
    size_t j = 0;
    do {
      lower[j] = box.lower(j), upper[j] = box.upper(j);
    } while (++j < box.p);
  }
  // The boxes' other sides along axis 0 tile the dominated region.
  void flip_to_dominated(double ref) { lower[0] = std::exchange(upper[0], ref); }
};

}  // namespace hv
