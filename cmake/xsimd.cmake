# Makes the target fewfield_xsimd: from FEWFIELD_XSIMD_DIR, an installed package or, for the Python
# module alone, the pythran wheel.
add_library(fewfield_xsimd INTERFACE)
set(xsimd_folder "${FEWFIELD_XSIMD_DIR}")

if(NOT xsimd_folder)
  # Its version file accepts one major version only, so the version is compared here.
  find_package(xsimd CONFIG QUIET)
  if(xsimd_FOUND AND xsimd_VERSION VERSION_GREATER_EQUAL 13)
    target_link_libraries(fewfield_xsimd INTERFACE xsimd)
    return()
  endif()
  if(FEWFIELD_PYTHON)
    execute_process(
      COMMAND "${Python_EXECUTABLE}" -c
              "import importlib.util as u; print(u.find_spec('pythran').submodule_search_locations[0])"
      OUTPUT_VARIABLE xsimd_folder OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  endif()
endif()

set(xsimd_major 0)
if(xsimd_folder AND EXISTS "${xsimd_folder}/xsimd/config/xsimd_config.hpp")
  file(STRINGS "${xsimd_folder}/xsimd/config/xsimd_config.hpp" xsimd_line
       REGEX "define XSIMD_VERSION_MAJOR")
  string(REGEX MATCH "[0-9]+" xsimd_major "${xsimd_line}")
endif()
if(NOT xsimd_major GREATER_EQUAL 13)
  message(FATAL_ERROR
    "xsimd 13 or later was not found. Install it, or set FEWFIELD_XSIMD_DIR to the folder that "
    "holds xsimd/xsimd.hpp. The pythran wheel has such a folder.")
endif()
target_include_directories(fewfield_xsimd SYSTEM INTERFACE "${xsimd_folder}")
