// The best area with t points, the last being j, is the highest of one line per earlier point, so
// an upper envelope gives a whole row of the table in linear time (Kuhn et al.; Bringmann,
// Friedrich and Klitzke). hvbatch/_backends/host/best_subset.py takes the same steps, and so the
// same points.
#include "methods/best_subset.hpp"

#include <algorithm>
#include <cmath>

namespace hv {
namespace {

// One objective, scaled by a power of two so that no product overflows.
struct Axis {
  std::vector<double> value;
  double beyond;  // from the worst point to the reference

  Axis(const Antichain& front, size_t j) : value(front.n) {
    const double first = front.point(0)[j], last = front.point(front.n - 1)[j];
    int power = 0;
    std::frexp(std::max(std::abs(first), std::abs(last)), &power);
    for (size_t i = 0; i < front.n; ++i) value[i] = std::ldexp(front.point(i)[j], -power);
    const double worst = std::max(value.front(), value.back());
    beyond = std::ldexp(std::min(front.ref[j], std::ldexp(1.0, power + 400)), -power) - worst;
  }
};

}  // namespace

// Areas are measured from the front's own worst corner. What lies beyond is charged as a loss when
// an end of the front is left out, so that a distant reference costs no digits.
void choose_best_subset(const Antichain& front, size_t k, Team& team,
                        const std::function<void(size_t)>& chosen) {
  const Axis across(front, 0), up(front, 1);
  const size_t n = front.n, width = n - k + 1;
  const double *x = across.value.data(), *y = up.value.data();
  std::vector<double> area(n), next(n);
  std::vector<uint32_t> envelope(width);
  const std::unique_ptr<uint32_t[]> previous(new uint32_t[(k - 1) * width]);
  for (size_t j = 0; j < width; ++j)
    area[j] = (x[0] - x[j]) * (y[n - 1] - y[j]) - across.beyond * (y[j] - y[0]);

  for (size_t t = 1; t < k; ++t, area.swap(next)) {
    team.tick();
    size_t first = 0, end = 0;
    for (size_t j = t; j < t + width; ++j) {
      for (const size_t c = j - 1; end - first > 1; --end) {
        const size_t a = envelope[end - 2], b = envelope[end - 1];
        if ((area[b] - area[a]) * (x[b] - x[c]) > (area[c] - area[b]) * (x[a] - x[b])) break;
      }
      envelope[end++] = uint32_t(j - 1);
      const double height = y[n - 1] - y[j];
      for (; end - first > 1; ++first) {
        const size_t a = envelope[first], b = envelope[first + 1];
        if (area[b] - area[a] <= height * (x[a] - x[b])) break;
      }
      const size_t best = previous[(t - 1) * width + j - t] = envelope[first];
      next[j] = area[best] + height * (x[best] - x[j]);
    }
  }

  const auto total = [&](size_t j) { return area[j] - up.beyond * (x[j] - x[n - 1]); };
  size_t last = k - 1;
  for (size_t j = k; j < n; ++j) last = total(j) > total(last) ? j : last;
  for (size_t t = k - 1; t > 0; last = previous[(t - 1) * width + last - t], --t) chosen(last);
  chosen(last);
}

}  // namespace hv
