cmake_minimum_required(VERSION 3.21...4.0)
project(fewfield LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
# Inlining across files could carry wide instructions into code that every CPU runs.
set(CMAKE_INTERPROCEDURAL_OPTIMIZATION OFF)
if(NOT MSVC)
  add_compile_options(-Wall -Wextra)
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # GCC 12 gives this warning on its own AVX-512 headers.
  add_compile_options(-Wno-maybe-uninitialized)
endif()

find_package(Threads REQUIRED)
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

find_package(xsimd CONFIG QUIET)
if(NOT xsimd_FOUND OR xsimd_VERSION VERSION_LESS 13)
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c
            "import importlib.util as u; print(u.find_spec('pythran').submodule_search_locations[0])"
    OUTPUT_VARIABLE XSIMD_FOLDER OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  if(NOT EXISTS "${XSIMD_FOLDER}/xsimd/xsimd.hpp")
    message(FATAL_ERROR "xsimd 13 or later was not found: install it, or the pythran wheel")
  endif()
  add_library(fewfield_xsimd INTERFACE)
  target_include_directories(fewfield_xsimd SYSTEM INTERFACE "${XSIMD_FOLDER}")
else()
  add_library(fewfield_xsimd ALIAS xsimd)
endif()

add_library(fewfield_kernels STATIC
  cpp/kernels/kriging.cpp cpp/kernels/radiation.cpp cpp/kernels/voronoi.cpp
  cpp/runtime/dispatch.cpp cpp/runtime/threads.cpp)
target_include_directories(fewfield_kernels PUBLIC cpp)
target_link_libraries(fewfield_kernels PUBLIC Threads::Threads PRIVATE fewfield_xsimd)

# Compiles the kernels once more, in the namespace `name`, with the flags that follow it.
function(add_variant name)
  add_library(variant_${name} OBJECT cpp/kernels/variant.cpp)
  target_include_directories(variant_${name} PRIVATE cpp)
  target_link_libraries(variant_${name} PRIVATE fewfield_xsimd)
  target_compile_definitions(variant_${name} PRIVATE FEWFIELD_VARIANT=${name})
  target_compile_options(variant_${name} PRIVATE ${ARGN})
  target_sources(fewfield_kernels PRIVATE $<TARGET_OBJECTS:variant_${name}>)
endfunction()

# The baseline is SSE2 on x86-64 and NEON on 64-bit ARM.
add_variant(baseline)
include(CheckCXXSourceCompiles)
check_cxx_source_compiles(
  "#if !defined(__x86_64__) && !defined(_M_X64)\n#error\n#endif\nint main() {}" FEWFIELD_X86)
if(FEWFIELD_X86)
  target_compile_definitions(fewfield_kernels PRIVATE FEWFIELD_X86)
  if(MSVC)
    add_variant(avx2 /arch:AVX2)
    add_variant(avx512 /arch:AVX512)
  else()
    add_variant(avx2 -mavx2 -mfma)
    add_variant(avx512 -mavx512f -mavx512cd -mavx512dq -mfma)
  endif()
endif()

pybind11_add_module(_core NO_EXTRAS cpp/bindings/module.cpp cpp/text/rows.cpp)
target_link_libraries(_core PRIVATE fewfield_kernels)
install(TARGETS _core LIBRARY DESTINATION fewfield)
