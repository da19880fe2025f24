// How the bindings find an instruction set's table of kernels.
#pragma once

namespace hv {

struct Kernels;
extern Kernels kernels;
constexpr char kKernelsCapsule[] = "hvbatch.kernels";

}  // namespace hv
