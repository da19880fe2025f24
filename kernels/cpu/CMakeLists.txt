set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
include(CheckCXXCompilerFlag)
include(CheckCXXSymbolExists)

# Without fused multiply-adds the compensated sums are exact, on every processor.
set(common_flags -Wall -Wextra -ffp-contract=off -fno-strict-aliasing)
set(kernel_flags -O3)
if(NOT WIN32)
  list(APPEND common_flags -pthread)
  set(link_flags -pthread)
elseif(MINGW)
  set(link_flags -static) # Python does not look for a compiler's DLLs on PATH
endif()
if(WIN32 AND NB_FREE_THREADED)
  add_compile_definitions(Py_GIL_DISABLED=1) # there, both kinds of Python share their headers
endif()
if(HVBATCH_WERROR)
  list(APPEND common_flags -Werror)
endif()
if(HVBATCH_SANITIZE)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  list(APPEND common_flags ${sanitizers} -g1)
  list(APPEND link_flags ${sanitizers})
  set(kernel_flags -O1)
endif()

if(MINGW AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  set(HVBATCH_BASELINE_ONLY ON) # it misaligns AVX registers on the stack (GCC bug 54412)
endif()
set(variants baseline)
check_cxx_symbol_exists(__x86_64__ "" is_x86_64)
if(is_x86_64 AND NOT HVBATCH_BASELINE_ONLY)
  list(APPEND variants avx2 avx512)
  # python/isa.hpp checks the processor for these.
  set(avx2_flags -mavx2 -mbmi -mbmi2 -mpopcnt)
  set(avx512_flags ${avx2_flags} -mavx512f -mavx512dq -mavx512bw -mavx512vl -mprefer-vector-width=256)
  # Few processors still lack AVX2, so the baseline trades some speed for a shorter build.
  set(baseline_flags -DHV_FEWER_LOOPS)
  if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND NOT HVBATCH_SANITIZE)
    list(APPEND baseline_flags -O2 -ftree-vectorize -fpeel-loops -fno-schedule-insns2)
  endif()
  # Skylake decodes a loop at half speed when its branch straddles 32 bytes.
  set(align_branches -mbranches-within-32B-boundaries)
  if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    string(PREPEND align_branches -Wa,)
  endif()
  check_cxx_compiler_flag(${align_branches} can_align_branches)
  if(can_align_branches)
    list(APPEND kernel_flags ${align_branches})
  endif()
endif()

function(configure target)
  set_target_properties(${target} PROPERTIES CXX_VISIBILITY_PRESET hidden POSITION_INDEPENDENT_CODE ON)
  target_include_directories(${target} PRIVATE .)
  target_compile_options(${target} PRIVATE ${common_flags} ${ARGN})
  target_link_options(${target} PRIVATE ${link_flags})
endfunction()

# Code that gains little from wide vectors is built once, as one unit, for all instruction sets.
set(scalar_sources support/meter.cpp support/team.cpp methods/best_subset.cpp
                   methods/greedy.cpp methods/staircase.cpp ranks/nearness.cpp)
add_library(scalar STATIC ${scalar_sources})
configure(scalar -O2)
set_target_properties(scalar PROPERTIES UNITY_BUILD ON)

# These are mostly branches and cache misses, so unrolling them would only lengthen the build.
set(tree_sources methods/bound_tree.cpp methods/neighbours.cpp)
set_source_files_properties(${tree_sources} PROPERTIES COMPILE_OPTIONS -O2)

foreach(variant IN LISTS variants)
  # As walk/compress.hpp explains, the AVX-512 module shares the AVX2 kernels.
  if(NOT variant STREQUAL avx512)
    set(kernels kernels_${variant})
    add_library(${kernels} OBJECT python/kernels.cpp ${tree_sources})
    configure(${kernels} ${kernel_flags} ${${variant}_flags})
  endif()
  set(target _kernel_${variant})
  Python_add_library(${target} MODULE WITH_SOABI python/module.cpp walk/compress.cpp)
  configure(${target} ${kernel_flags} ${${variant}_flags})
  target_compile_definitions(${target} PRIVATE HV_MODULE_INIT=PyInit_${target})
  target_link_libraries(${target} PRIVATE ${kernels} scalar)
  install(TARGETS ${target} LIBRARY DESTINATION hvbatch)
endforeach()

nanobind_add_module(_kernel FREE_THREADED NOMINSIZE NB_SUPPRESS_WARNINGS NB_DOMAIN hvbatch
                    python/bindings.cpp)
configure(_kernel -O2)
# Most of the time to build nanobind goes into reading the same headers once per file.
foreach(library nanobind-static nanobind-static-ft)
  if(TARGET ${library})
    set_target_properties(${library} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
    target_compile_options(${library} PRIVATE -O1)
  endif()
endforeach()
target_link_libraries(_kernel PRIVATE scalar)
install(TARGETS _kernel LIBRARY DESTINATION hvbatch)
