// Each instruction set's kernels are a module of their own, so that the linker can never hand an
// AVX copy of an inline function to the baseline. The module holds one capsule.
#include <Python.h>

#include "python/capsule.hpp"

namespace {

int add_kernels(PyObject* module) {
  PyObject* capsule = PyCapsule_New(&hv::kernels, hv::kKernelsCapsule, nullptr);
  const int status = PyModule_AddObjectRef(module, "kernels", capsule);
  Py_XDECREF(capsule);
  return status;
}

PyModuleDef_Slot slots[] = {{Py_mod_exec, reinterpret_cast<void*>(add_kernels)},
#if defined(Py_GIL_DISABLED)
                            // Calls share no state, and an Archive has its own lock.
                            {Py_mod_gil, Py_MOD_GIL_NOT_USED},
#endif
                            {}};
PyModuleDef definition{
    PyModuleDef_HEAD_INIT, "kernels", nullptr, 0, nullptr, slots, nullptr, nullptr, nullptr};

}  // namespace

PyMODINIT_FUNC HV_MODULE_INIT() { return PyModuleDef_Init(&definition); }
