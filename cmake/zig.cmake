# On Windows, the Clang inside the ziglang package. It brings its own headers and C++ library, and
# links them in, so the modules need nothing that Windows and Python lack.

execute_process(
  COMMAND "${Python_EXECUTABLE}" -X utf8 -c
    "import pathlib, sysconfig, ziglang; print(pathlib.Path(ziglang.__file__).parent.as_posix(), sysconfig.get_platform(), sep=';', end='')"
  OUTPUT_VARIABLE zig_facts RESULT_VARIABLE zig_status ERROR_QUIET ENCODING UTF8)
if(NOT zig_status EQUAL 0)
  return()
endif()
list(POP_FRONT zig_facts zig_folder python_platform)
set(zig "${zig_folder}/zig.exe")

# Python's architecture, which under emulation is not the machine's. Naming it also keeps Zig from
# building for this processor alone.
set(architecture_win32 x86)
set(architecture_win-amd64 x86_64)
set(architecture_win-arm64 aarch64)
set(CMAKE_CXX_COMPILER_TARGET ${architecture_${python_platform}}-windows-gnu)
set(CMAKE_CXX_COMPILER "${zig}" c++)
set(CMAKE_AR "${zig}" CACHE FILEPATH "")
set(CMAKE_RC_COMPILER "${zig}" CACHE FILEPATH "") # CMake wants one, and nothing runs it
set(CMAKE_CXX_FLAGS_INIT -g0)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)

# Zig builds its runtime for each set of link flags, which takes minutes. So CMake's checks link
# nothing, and all modules are linked alike, one at a time.
set_property(GLOBAL APPEND PROPERTY JOB_POOLS one_link=1)
set(CMAKE_JOB_POOL_LINK one_link)
set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
set(CMAKE_USER_MAKE_RULES_OVERRIDE_CXX "${CMAKE_CURRENT_LIST_DIR}/zig_rules.cmake")
