// The kernels that fill a whole result by themselves, for the short way of
// hvbatch/_routes/short.py. Looking at shapes and types here costs a fraction of what it does in
// Python.
#pragma once

#include <cmath>

#include "python/interop.hpp"
#include "support/simd.hpp"
#include "support/tuning.hpp"

namespace hv {

class Direct {
 public:
  struct Form {
    bool has_ref;
    bool per_row;  // of the front or of the queries; otherwise a front gets one number
    const char* dtype;
  };

  explicit Direct(Form form) : form_(form) {
    const nb::module_ numpy = nb::module_::import_("numpy");
    empty_ = numpy.attr("empty"), scalar_ = numpy.attr(form.dtype);
    dtype_ = numpy.attr("dtype")(scalar_);
  }

  // These return the result, or None unless the arguments fit exactly. Without a report, the call
  // is too brief to free the GIL.

  // `own` holds at most one flag.
  template <class Out, class... Flag>
  nb::object answer(void (*kernel)(const Batch&, Team&, Out*, Flag...), const nb::tuple& arrays,
                    const nb::dict& own, size_t workers, nb::handle report) const {
    PyObject* flag = Py_False;
    Py_ssize_t first = 0;
    PyDict_Next(own.ptr(), &first, nullptr, &flag);
    const BatchView view(arrays);
    if (!PyBool_Check(flag) || !view.is_plain(form_.has_ref)) return nb::none();
    const Batch batch = view.batch();
    return filled<Out>(view, batch.fronts, batch.rows, workers, report, [&](Team& team, Out* out) {
      kernel(batch, team, out, Flag(flag == Py_True)...);
    });
  }

  // The fifth array is one table of a few finite points, for all fronts.
  template <class Last>
  nb::object answer(void (*kernel)(const Batch&, Team&, double*, const Strided&, size_t, Last),
                    Last last, const nb::tuple& arrays) const {
    const BatchView view(arrays);
    const View table(arrays[4]);
    if (!view.is_plain(form_.has_ref) || table.rank() != 2) return nb::none();
    const Batch batch = view.batch();
    const size_t count = table.size(0), p = batch.p;
    const bool is_single = table.holds<float>();
    if (!(is_single || table.holds<double>()) || table.size(1) != p || count == 0 ||
        p > tuning::kDirectQueryAxesMax || batch.fronts * count * p > tuning::kDirectQueriesMax)
      return nb::none();
    const Strided given =
        is_single ? table.strided<float>({count, p}) : table.strided<double>({count, p});
    double points[tuning::kDirectQueriesMax];
    for (size_t i = 0; i < count; ++i) {
      for (size_t j = 0; j < p; ++j) {
        const double value = is_single ? load<float>(given.address(i, j)) : given.number(i, j);
        if (!std::isfinite(value)) return nb::none();
        points[i * p + j] = batch.sign.data ? batch.sign.number(j) * value : value;
      }
    }
    const Strided queries{reinterpret_cast<const char*>(points),
                          {0, std::ptrdiff_t(p * sizeof(double)), sizeof(double)}};
    return filled<double>(view, batch.fronts, count, 1, nb::none(), [&](Team& team, double* out) {
      kernel(batch, team, out, queries, count, last);
    });
  }

 private:
  template <class Out, class Work>
  nb::object filled(const BatchView& view, size_t fronts, size_t rows, size_t workers,
                    nb::handle report, Work work) const {
    const auto fill = [&](Out* out) {
      if (!report.is_none())
        return run_released(workers, report, [&](Team& team) { work(team, out); });
      Team alone(1, [](double) {});
      work(alone, out);
    };
    if (Out value; !form_.per_row && !view.has_batch_axis()) return fill(&value), scalar_(value);
    const size_t size = form_.per_row ? fronts * rows : fronts;
    nb::object out = form_.per_row && view.has_batch_axis()
                         ? empty_(nb::make_tuple(fronts, rows), dtype_)
                         : empty_(size, dtype_);
    fill(View(out, View::kWrite).flat<Out>(size));
    return out;
  }

  Form form_;
  nb::object empty_, scalar_, dtype_;
};

}  // namespace hv
