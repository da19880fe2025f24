// The expected improvement: a warp per candidate, with a lane per rank and then a lane per cell.
//
// Every number keeps a power of two of its own. All that lies under a cell's upper corner is in
// some cell, so the largest corner is a unit in which nothing that matters underflows.
#include "support/pace.cuh"
#include "support/shortfall.cuh"
#include "support/sums.cuh"

__device__ inline double team_largest(double value) {
  for (int distance = LANES / 2; distance; distance /= 2)
    value = fmax(value, __shfl_xor_sync(ALL_LANES, value, distance));
  return value;
}

struct Candidate {
  const Shortfall* table;  // by axis and rank
  int stride;
  const Row *lower, *upper;
  long long cells;

  __device__ const Shortfall& at(int j, const Row& corner) const {
    return table[j * stride + corner.at[j]];
  }

  __device__ double power_of(const Row& corner) const {
    double power = 0;
#pragma unroll
    for (int j = 0; j < P; ++j) power += at(j, corner).power;
    return power;
  }

  // `middle` is each axis's unit of steepness.
  template <bool SLOPES>
  __device__ void write(const double* middle, bool as_log, double* out) const {
    double unit = NO_POWER;
    for (long long k = team_lane(); k < cells; k += LANES) unit = fmax(unit, power_of(upper[k]));
    unit = team_largest(unit);

    Sum sum;
    double below[P] = {}, density[P] = {};
    for (long long k = team_lane(); k < cells; k += LANES) {
      const Row low = lower[k], high = upper[k];
      const double size = power_of(high) - unit;
      double widths[P], before[P], volume = 1, after = 1;
#pragma unroll
      for (int j = 0; j < P; ++j) {
        const Shortfall &from = at(j, low), &to = at(j, high);
        widths[j] = fmax(to.mantissa - from.mantissa * two_to(from.power - to.power), 0.0);
        before[j] = volume, volume *= widths[j];
      }
      sum.add(volume * two_to(size));
#pragma unroll
      for (int j = LAST; j >= 0; --j) {
        if (!SLOPES) break;
        const Shortfall &from = at(j, low), &to = at(j, high);
        const double area = before[j] * after, shift = size - middle[j];
        const double gain = area * two_to(shift + to.steepness);
        const double loss = area * two_to(shift + from.steepness + (from.power - to.power));
        below[j] += gain * to.below - loss * from.below;
        density[j] += gain * to.density - loss * from.density;
        after *= widths[j];
      }
    }

    const double total = team_sum(sum.value()), value = times_two_to(total, unit);
    const bool is_normal = isfinite(value) && value >= 0x1p-1022;
    if (team_lane() == 0)
      out[0] = !as_log ? value : is_normal ? log(value) : log(total) + unit * 0.6931471805599453;
#pragma unroll
    for (int k = 0; k < 2 * P; ++k) {
      if (!SLOPES) break;
      double slope = team_sum(k < P ? below[k % P] : density[k % P]);
      slope = total > 0 ? times_two_to(as_log ? slope / total : slope,
                                       middle[k % P] + (as_log ? 0 : unit))
                        : 0;
      // Positive but for rounding, and NaN only after an overflow.
      slope = isnan(slope) ? two_to(1023) * 2 : fmax(slope, 0.0);
      if (team_lane() == 0) out[1 + k] = k < P ? 0 - slope : slope;
    }
  }
};

// `lower` and `upper` hold `room` rows of ranks per front, as methods/cells.cu writes them.
extern "C" __global__ void __launch_bounds__(64, 4)
    run(FRONTS_PARAMETERS, PACE_PARAMETERS, const double* lower, const double* upper,
        long long room, const long long* cells, const double* means, long long mean_front,
        long long mean_row, long long mean_axis, const double* deviations,
        long long deviation_front, long long deviation_row, long long deviation_axis,
        long long per_front, int as_log, int slopes, double* scratch, double* out) {
  if (FRONTS.must_wait()) return;
  Shortfall* table = (Shortfall*)scratch + grid_team() * P * (n + 2);
  PACE.for_each<Warp>(count * per_front, [&](long long item) {
    const long long front = item / per_front, row = item % per_front;
    const double* mean = means + front * mean_front + row * mean_row;
    const double* deviation = deviations + front * deviation_front + row * deviation_row;
    const Tables t = FRONTS[front];
    double middle[P] = {};
#pragma unroll 1
    for (int axis = 0; axis < P; ++axis) {
      double steepest = NO_POWER, at_reference = NO_POWER;
      for (int k = team_lane(); k <= t.count() + 1; k += LANES) {
        const int rank = k > t.count() ? n + 1 : k;
        const Shortfall own = shortfall(t.values(axis)[rank], mean[axis * mean_axis],
                                        deviation[axis * deviation_axis]);
        table[axis * (n + 2) + rank] = own;
        steepest = fmax(steepest, own.steepness);
        if (rank > n) at_reference = own.steepness;
      }
      // Midway between the least and the greatest, so that both fit.
      const double own = rint((team_largest(steepest) + team_largest(at_reference)) / 2);
#pragma unroll
      for (int j = 0; j < P; ++j) middle[j] = j == axis ? own : middle[j];
    }
    __syncwarp();  // barrier: shortfalls written
    const Candidate candidate{table, n + 2, (const Row*)lower + front * room,
                              (const Row*)upper + front * room, cells[front]};
    if (slopes) {
      candidate.write<true>(middle, as_log, out + item * (1 + 2 * P));
    } else {
      candidate.write<false>(middle, as_log, out + item);
    }
    __syncwarp();  // barrier: shortfalls read
  });
}
