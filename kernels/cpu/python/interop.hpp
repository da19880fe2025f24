// The border with Python: buffers in, the GIL released, signals and progress polled.
#pragma once

#include <nanobind/nanobind.h>

#include <algorithm>
#include <cstdint>
#include <initializer_list>
#include <stdexcept>

#include "support/batch.hpp"
#include "support/team.hpp"

namespace hv {

namespace nb = nanobind;

// A NumPy array through the buffer protocol, which is several times quicker to open than DLPack. A
// float stands for an array without axes.
class View {
 public:
  static constexpr int kRead = PyBUF_RECORDS_RO,
                       kWrite = PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | PyBUF_WRITABLE;

  explicit View(nb::handle array, int flags = kRead) {
    if (PyFloat_CheckExact(array.ptr())) {
      number_ = PyFloat_AS_DOUBLE(array.ptr());
      buffer_.buf = &number_, buffer_.itemsize = sizeof number_;
      buffer_.format = const_cast<char*>("d");
    } else if (!array.is_none() && PyObject_GetBuffer(array.ptr(), &buffer_, flags)) {
      throw nb::python_error();
    }
  }
  View(const View&) = delete;
  ~View() { PyBuffer_Release(&buffer_); }

  bool is_given() const { return buffer_.format; }
  size_t rank() const { return size_t(buffer_.ndim); }
  size_t size(size_t axis) const { return axis < rank() ? size_t(buffer_.shape[axis]) : 0; }

  template <class T>
  bool holds() const {
    // Each of these prefixes means this processor's byte order. On Windows and Apple silicon a long
    // double, "g", is a double.
    const char* code = buffer_.format;
    code += *code == '@' || *code == '=' || *code == '^' || *code == (PY_LITTLE_ENDIAN ? '<' : '>');
    const bool is_kind = std::is_same_v<T, bool> ? *code == '?'
                         : std::is_integral_v<T> ? *code == 'l' || *code == 'q'
                                                 : *code == 'd' || *code == 'f' || *code == 'g';
    return is_kind && !code[1] && size_t(buffer_.itemsize) == sizeof(T);
  }

  // The array as `shape`; missing leading axes and axes of length 1 repeat.
  template <class T>
  Strided strided(std::initializer_list<size_t> shape) const {
    if (!is_given()) return {};
    require(holds<T>() && rank() <= shape.size());
    Strided result{static_cast<const char*>(buffer_.buf)};
    for (size_t axis = 0, lead = shape.size() - rank(); axis < rank(); ++axis) {
      require(size(axis) == 1 || size(axis) == shape.begin()[lead + axis]);
      result.stride[lead + axis] = size(axis) == 1 ? 0 : buffer_.strides[axis];
    }
    return result;
  }

  template <class T>
  T* flat(size_t count) const {
    require(is_given() && holds<T>() && size_t(buffer_.len) == count * sizeof(T));
    return static_cast<T*>(buffer_.buf);
  }

  static void require(bool condition) {
    if (!condition)
      throw std::invalid_argument("the kernel was given an array of the wrong type or shape");
  }

 private:
  Py_buffer buffer_{};
  double number_ = 0;
};

// Opens a tuple that starts (points, ref, sign, mask). One front needs no batch axis.
class BatchView {
 public:
  explicit BatchView(const nb::tuple& arrays)
      : points_(arrays[0]), ref_(arrays[1]), sign_(arrays[2]), mask_(arrays[3]) {}

  bool has_batch_axis() const { return points_.rank() == 3; }

  // Whether there are points, and all arrays have the right types and need no axis stretched.
  bool is_plain(bool has_ref) const {
    const auto is_per_front = [this](const View& view, size_t width) {
      return view.size(view.rank() - 1) == width &&
             (view.rank() == 1 ||
              (view.rank() == 2 && has_batch_axis() && view.size(0) == fronts()));
    };
    return has_points() && fronts() && rows() && rows() < INT32_MAX && ref_.is_given() == has_ref &&
           (!has_ref || (ref_.holds<double>() && (!ref_.rank() || is_per_front(ref_, p())))) &&
           (!mask_.is_given() || (mask_.holds<bool>() && is_per_front(mask_, rows())));
  }

  Batch batch(Algorithm algorithm = Algorithm::kAuto) const {
    View::require(has_points());
    if (rows() >= INT32_MAX)
      throw std::invalid_argument("fronts: a front may have at most 2^31 - 2 points");
    const bool is_single = points_.holds<float>();
    return {fronts(),
            rows(),
            p(),
            is_single ? points_.strided<float>({fronts(), rows(), p()})
                      : points_.strided<double>({fronts(), rows(), p()}),
            is_single,
            ref_.strided<double>({fronts(), p()}),
            sign_.strided<double>({p()}),
            mask_.strided<bool>({fronts(), rows()}),
            algorithm};
  }

 private:
  size_t fronts() const { return has_batch_axis() ? points_.size(0) : 1; }
  size_t rows() const { return points_.size(points_.rank() - 2); }
  size_t p() const { return points_.size(points_.rank() - 1); }
  bool has_points() const {
    return (points_.rank() == 2 || has_batch_axis()) && p() && p() <= kMaxObjectives &&
           (points_.holds<double>() || points_.holds<float>());
  }

  View points_, ref_, sign_, mask_;
};

inline void take_gil(PyThreadState* state) {
  try {
    PyEval_RestoreThread(state);
  } catch (...) {
    // The interpreter is exiting and unwinds this daemon thread; going on would abort the process.
    for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
  }
}

// Calls work(team) without the GIL. `report`, unless None, is told how many fronts are finished.
template <class Work>
void run_released(size_t workers, nb::handle report, Work work) {
  struct Released {
    PyThreadState* state = PyEval_SaveThread();
    ~Released() { take_gil(state); }
  } released;
  Team team(std::max<size_t>(workers, 1), [&](double finished) {
    take_gil(released.state);
    struct Held {
      ~Held() { PyEval_SaveThread(); }
    } held;
    if (PyErr_CheckSignals()) throw nb::python_error();
    if (!report.is_none()) report(finished);
  });
  work(team);
}

}  // namespace hv
