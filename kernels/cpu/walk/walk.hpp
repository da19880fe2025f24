// HBDA-NI with step A transposed: each local upper bound finds its killer, gives one box of the
// non-dominated region to a visitor, and leaves its children in the pool.
//
// A bound is only its corner, in ranks: on each axis that rank also names the defining point.
#pragma once

#include "support/meter.hpp"
#include "walk/visitors.hpp"

namespace hv {

// The bounds that wait for their turn.
struct Pool {
  Buffer<char> bounds, next, block;
  size_t size = 0, rounds = 0, unreported = 0;
};

// kOwned is explained at Scope.
enum class Bounds { kAll, kOwned };

template <class Row, size_t Axes, size_t Most, class Use>
HV_INLINE void with_axes(size_t axes, Use use) {
  if constexpr (Axes > Most) {
    use(Row{}, std::integral_constant<size_t, 0>{});
  } else if (axes == Axes) {
    use(Row{}, std::integral_constant<size_t, Axes>{});
  } else {
    with_axes<Row, Axes + 1, Most>(axes, use);
  }
}

// Calls use(Row{}, axes) with the front's layout and, as a constant, its p - 1 if loops are
// unrolled for that, or else 0.
template <Bounds Which, class Use>
HV_INLINE void with_specialisation(const Tables& tables, Use use) {
  const size_t axes = tables.ranking.p - 1;
  tables.with_layout([&](auto row) HV_INLINE_LAMBDA {
    using Row = decltype(row);
    // Each of the common layouts serves its own range of p - 1.
    constexpr bool kShort = sizeof(typename Row::Rank) == 2;
    constexpr size_t kFewest = kShort && Row::kLanes > 4 ? Row::kLanes / 2 : 2;
    constexpr size_t kMost = kShort || sizeof(Row) == 8
                                 ? std::min<size_t>(Row::kLanes - 1, Which == Bounds::kAll    ? 9
                                                                     : tuning::kUnrollsCredit ? 7
                                                                                              : 0)
                                 : 0;
    with_axes<Row, kFewest, kMost>(axes, use);
  });
}

// A visitor without its type, so that the loops over rounds are compiled once.
struct AnyVisitor {
  void* state;
  Deliver deliver;
  void (*end_round)(void* state);
};

class Walk {
 public:
  template <Bounds Which = Bounds::kAll>
  HV_NOINLINE static Walk of(const Tables& tables, Scope scope, Team& team) {
    Walk walk(tables, scope, team);
    with_specialisation<Which>(tables, [&](auto row, auto axes) HV_INLINE_LAMBDA {
      walk.expand_ = expand<decltype(row), axes, (Which == Bounds::kOwned || axes == 0)>;
    });
    tables.with_layout([&](auto row) {
      using Row = decltype(row);
      row = Row::all(tables.ranking.n + 1).blend(Row::only_lane(tables.ranking.p - 1), Row{});
      store(walk.root_, row), walk.bytes_ = sizeof row;
      walk.block_bytes_ = sizeof(KilledBlock<Row>), walk.layout_ = BlockLayout::of<Row>();
    });
    return walk;
  }

  // The walk reports its work there.
  void report_to(Meter& meter) { meter_ = &meter; }

  // The same walk among other points, unreported.
  Walk among(const uint64_t* allowed) const {
    Walk other = *this;
    return other.scope_.allowed = allowed, other.meter_ = nullptr, other;
  }

  const Tables& tables() const { return tables_; }
  size_t bytes_per_bound() const { return bytes_; }
  double work_per_bound() const {
    return tuning::walk_cost(tables_.ranking.n, tables_.ranking.p, bytes_);
  }

  // Leaves only the children of one of the pool's bounds.
  void descend(Pool& pool, size_t parent) const {
    char* bounds = pool.bounds.reserve(room_after(0), pool.size * bytes_);
    pool.size = expand_(tables_, scope_, bounds + parent * bytes_, 1, bounds,
                        pool.block.reserve(block_bytes_));
  }

  // Breadth first.
  void next_generation(Pool& pool, AnyVisitor visitor) const {
    size_t size = 0;
    for (size_t first = 0; first < pool.size; first += tuning::kWalkBlock) {
      char* out = pool.next.reserve(room_after(size), size * bytes_) + size * bytes_;
      size += step(pool, pool.bounds.data() + first * bytes_,
                   std::min(pool.size - first, tuning::kWalkBlock), out, visitor);
    }
    visitor.end_round(visitor.state);
    std::swap(pool.bounds, pool.next);
    pool.size = size;
  }

  void start_at_root(Pool& pool) const {
    if (scope_.owners) return start_owned(pool, 1, scope_.owners);
    std::memcpy(pool.bounds.reserve(bytes_), root_, bytes_);
    pool.size = 1;
  }

  // A root for each of `count` owners, from `first` on.
  HV_NOINLINE void start_owned(Pool& pool, size_t first, size_t count) const {
    tables_.with_layout([&](auto row) {
      using Row = decltype(row);
      Row* roots = reinterpret_cast<Row*>(pool.bounds.reserve(count * sizeof(Row)));
      const Row lane = Row::only_lane(tables_.ranking.p - 1);
      repeat<0>(count,
                [&](size_t k) { roots[k] = load<Row>(root_).blend(lane, Row::all(first + k)); });
    });
    pool.size = count;
  }

  // Visits bounds on this thread until fewer than `least` wait. Last in, first out: the pool stays
  // small however many boxes there are.
  HV_NOINLINE void drain(Pool& pool, AnyVisitor visitor, size_t least = 1) const {
    while (pool.size >= least) {
      const size_t count = std::min(pool.size, tuning::kWalkBlock), below = pool.size - count;
      char* top = pool.bounds.reserve(room_after(below), pool.size * bytes_) + below * bytes_;
      pool.size = below + step(pool, top, count, top, visitor);
      visitor.end_round(visitor.state);
    }
  }

  // Visits whole generations until none is left, or one that is wide enough to share out.
  HV_NOINLINE void widen(Pool& pool, AnyVisitor visitor) const {
    while (pool.size && pool.size < tuning::kWalkFrontier) next_generation(pool, visitor);
  }

  // Visits one of kWalkTasks shares of what widen() left.
  HV_NOINLINE void run_share(const Pool& pool, size_t task, AnyVisitor visitor) const {
    const size_t first = pool.size * task / tuning::kWalkTasks;
    Pool own;
    own.size = pool.size * (task + 1) / tuning::kWalkTasks - first;
    char* bounds = own.bounds.reserve(room_after(own.size));
    std::memcpy(bounds, pool.bounds.data() + first * bytes_, own.size * bytes_);
    drain(own, visitor);
  }

 private:
  static constexpr size_t kRoundsPerTick = 64;

  Walk(const Tables& tables, Scope scope, Team& team)
      : tables_(tables), scope_(scope), team_(team) {}

  size_t step(Pool& pool, const char* in, size_t count, char* out, AnyVisitor visitor) const {
    const size_t children =
        expand_(tables_, scope_, in, count, out, pool.block.reserve(block_bytes_));
    visitor.deliver(tables_, layout_, pool.block.data(), count, visitor.state);
    pool.unreported += count;
    if (++pool.rounds % kRoundsPerTick == 0) {
      team_.tick();
      const size_t visited = std::exchange(pool.unreported, 0);
      if (meter_) meter_->advance(double(visited) * work_per_bound());
    }
    return children;
  }

  size_t room_after(size_t size) const {
    return (size + tuning::kWalkBlock * tables_.ranking.p + kSpareRows) * bytes_;
  }

  const Tables& tables_;
  Scope scope_;
  Team& team_;
  Meter* meter_ = nullptr;
  size_t (*expand_)(const Tables&, const Scope&, const char*, size_t, char*, char*) = nullptr;
  BlockLayout layout_{};
  size_t bytes_ = 0, block_bytes_ = 0;
  char root_[kMaxObjectives * sizeof(int32_t)];
};

template <Bounds Which, class Visitor>
HV_NOINLINE AnyVisitor without_type(const Tables& tables, Visitor& visitor) {
  AnyVisitor any{&visitor, nullptr, [](void* state) { static_cast<Visitor*>(state)->end_round(); }};
  with_specialisation<Which>(tables, [&](auto row, auto axes) HV_INLINE_LAMBDA {
    using Row = decltype(row);
    if constexpr (Visitor::kUnrolled && axes != 0) {
      any.deliver = deliver_unrolled<Row, axes, Visitor>;
    } else {
      any.deliver = deliver_any<typename Row::Rank, Visitor>;
    }
  });
  return any;
}

}  // namespace hv
