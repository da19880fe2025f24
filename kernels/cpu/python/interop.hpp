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

// A NumPy array through the buffer protocol, which is several times quicker to open than DLPack.
class View {
 public:
  static constexpr int kRead = PyBUF_RECORDS_RO,
                       kWrite = PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | PyBUF_WRITABLE;

  explicit View(nb::handle array, int flags = kRead) {
    if (!array.is_none() && PyObject_GetBuffer(array.ptr(), &buffer_, flags))
      throw nb::python_error();
  }
  View(const View&) = delete;
  ~View() { PyBuffer_Release(&buffer_); }

  bool is_given() const { return buffer_.obj; }
  size_t rank() const { return size_t(buffer_.ndim); }
  size_t size(size_t axis) const { return axis < rank() ? size_t(buffer_.shape[axis]) : 0; }

  template <class T>
  bool holds() const {
    // Each of these prefixes means this processor's byte order. On Windows and Apple silicon a long
    // double, "g", is a double.
    const char* native = PY_LITTLE_ENDIAN ? "@=^<" : "@=^>";
    const char* code = buffer_.format + std::strspn(buffer_.format, native);
    const char* codes = std::is_same_v<T, bool> ? "?" : std::is_integral_v<T> ? "lq" : "fdg";
    return code[0] && !code[1] && std::strchr(codes, code[0]) &&
           size_t(buffer_.itemsize) == sizeof(T);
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
};

// Opens the tuple (points, ref, sign, mask, algorithm).
class BatchView {
 public:
  explicit BatchView(const nb::tuple& arrays)
      : points_(arrays[0]), ref_(arrays[1]), sign_(arrays[2]), mask_(arrays[3]) {
    View::require(points_.rank() == 3 && points_.size(2) && points_.size(2) <= kMaxObjectives);
    if (points_.size(1) >= INT32_MAX)
      throw std::invalid_argument("fronts: a front may have at most 2^31 - 2 points");
    const size_t fronts = batch.fronts = points_.size(0), rows = batch.rows = points_.size(1);
    const size_t p = batch.p = points_.size(2);
    batch.single_precision = points_.holds<float>();
    batch.points = batch.single_precision ? points_.strided<float>({fronts, rows, p})
                                          : points_.strided<double>({fronts, rows, p});
    batch.ref = ref_.strided<double>({fronts, p});
    batch.sign = sign_.strided<double>({p});
    batch.mask = mask_.strided<bool>({fronts, rows});
    batch.algorithm = Algorithm(nb::cast<int>(arrays[4]));
  }

  Batch batch;

 private:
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
inline void run_released(size_t workers, nb::handle report,
                         const std::function<void(Team&)>& work) {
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
