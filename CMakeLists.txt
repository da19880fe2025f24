cmake_minimum_required(VERSION 3.20...3.31)
project(hvbatch LANGUAGES NONE)

option(HVBATCH_REQUIRE_NATIVE "Fail, instead of leaving the kernel out, if it cannot be built" OFF)
option(HVBATCH_BASELINE_ONLY "Skip the AVX2 and AVX-512 builds" OFF)
option(HVBATCH_WERROR "Treat compiler warnings as errors" OFF)
option(HVBATCH_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)

install(DIRECTORY kernels/cuda/ DESTINATION hvbatch/_cuda_sources)

# pip hides warnings, so the package keeps the reason too, and gives it when it is first used.
macro(go_without_kernel reason)
  if(HVBATCH_REQUIRE_NATIVE)
    message(FATAL_ERROR "${reason}")
  endif()
  message(WARNING "hvbatch is installed without its native backend: ${reason}")
  file(WRITE "${CMAKE_BINARY_DIR}/_no_kernel.py" "REASON = \"${reason}\"\n")
  install(FILES "${CMAKE_BINARY_DIR}/_no_kernel.py" DESTINATION hvbatch)
  return()
endmacro()

# pyproject.toml sets this for a second try, after a build has failed.
if(HVBATCH_BUILD_FAILED)
  if(HVBATCH_WERROR OR HVBATCH_SANITIZE)
    set(HVBATCH_REQUIRE_NATIVE ON)
  endif()
  go_without_kernel("its build failed, and `pip install -v` shows why; mend that, \
or name another GCC or Clang in the variable CXX")
endif()

include(cmake/compiler.cmake)
choose_compiler()
if(NOT CMAKE_CXX_COMPILER)
  if(WIN32)
    go_without_kernel("the build found no compiler; run `pip install ziglang`")
  elseif(NOT "$ENV{CXX}" STREQUAL "")
    go_without_kernel("the variable CXX named no working GCC or Clang; unset or correct it")
  elseif(APPLE)
    go_without_kernel("the build found no compiler; run `xcode-select --install`")
  else()
    go_without_kernel("the build found no compiler; install GCC or Clang for C++17, \
as with `apt install g++` or `dnf install gcc-c++`")
  endif()
endif()
enable_language(CXX)
find_package(Python 3.11 COMPONENTS Interpreter Development.Module)
if(NOT Python_Development.Module_FOUND)
  go_without_kernel("the build found no Python headers; install them, \
as with `apt install python3-dev` or `dnf install python3-devel`")
endif()
find_package(nanobind CONFIG REQUIRED)

# Objects in a subdirectory outlast the reset with which each build starts.
add_subdirectory(kernels/cpu)
