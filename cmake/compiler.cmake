# Finds a compiler that can build the kernel. CMake would take the first that exists, working or not.

function(builds_the_probe result command)
  separate_arguments(flags NATIVE_COMMAND "$ENV{CXXFLAGS} $ENV{LDFLAGS}")
  execute_process(
    COMMAND ${command} ${flags} -std=c++17 "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/probe.cpp" -o probe
    WORKING_DIRECTORY "${CMAKE_BINARY_DIR}"
    RESULT_VARIABLE status OUTPUT_VARIABLE said ERROR_VARIABLE said)
  string(COMPARE EQUAL "${status}" 0 works)
  if(NOT works)
    message(STATUS "${command} cannot build the kernel: ${status}\n${said}")
  endif()
  set(${result} ${works} PARENT_SCOPE)
endfunction()

# The usual names first, then such as clang++-19, newest first.
function(compilers_on_path result)
  file(TO_CMAKE_PATH "$ENV{PATH}" folders)
  foreach(pattern c++ g++ clang++ g++-[0-9]* clang++-[0-9]*)
    foreach(folder IN LISTS folders)
      file(GLOB matches "${folder}/${pattern}" "${folder}/${pattern}.exe")
      list(SORT matches COMPARE NATURAL ORDER DESCENDING)
      list(APPEND found ${matches})
    endforeach()
  endforeach()
  set(${result} "${found}" PARENT_SCOPE)
endfunction()

# Leaves CMAKE_CXX_COMPILER unset if there is none. A choice in CXX is final, except on Windows,
# where Visual Studio's and conda's prompts make it for the user.
macro(choose_compiler)
  if(NOT CMAKE_CXX_COMPILER AND NOT "$ENV{CXX}" STREQUAL "")
    get_filename_component(program "$ENV{CXX}" PROGRAM PROGRAM_ARGS arguments)
    separate_arguments(arguments NATIVE_COMMAND "${arguments}")
    builds_the_probe(works "${program};${arguments}")
    if(works)
      set(CMAKE_CXX_COMPILER "${program}" ${arguments})
    endif()
  endif()
  if(NOT CMAKE_CXX_COMPILER AND WIN32)
    include("${PROJECT_SOURCE_DIR}/cmake/zig.cmake")
  endif()
  if(NOT CMAKE_CXX_COMPILER AND "$ENV{CXX}" STREQUAL "")
    compilers_on_path(candidates)
    foreach(candidate IN LISTS candidates)
      builds_the_probe(works "${candidate}")
      if(works)
        set(CMAKE_CXX_COMPILER "${candidate}")
        break()
      endif()
    endforeach()
  endif()
endmacro()
