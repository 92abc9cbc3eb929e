find_package(deal.II 9.4 QUIET HINTS ${DEAL_II_DIR} $ENV{DEAL_II_DIR})
if(NOT deal.II_FOUND)
  message(FATAL_ERROR "deal.II 9.4 or later was not found. Install it (on Debian: libdeal.ii-dev), "
                      "or set DEAL_II_DIR to its prefix.")
endif()
foreach(feature MPI P4EST TRILINOS LAPACK ZLIB)
  if(NOT DEAL_II_WITH_${feature})
    message(FATAL_ERROR "The deal.II in ${DEAL_II_PATH} lacks DEAL_II_WITH_${feature}.")
  endif()
endforeach()
find_package(ZLIB REQUIRED)
find_library(ASSIMP_LIBRARY assimp)
find_path(ASSIMP_INCLUDE_DIR assimp/scene.h)
find_library(DEFLATE_LIBRARY deflate)
find_path(DEFLATE_INCLUDE_DIR libdeflate.h)
find_library(LZ4_LIBRARY lz4)
find_path(LZ4_INCLUDE_DIR lz4.h)
find_package(LibLZMA QUIET)
find_library(FFTW_LIBRARY fftw3f)
find_path(FFTW_INCLUDE_DIR fftw3.h)
find_library(STB_LIBRARY stb)
find_path(STB_INCLUDE_DIR stb_image.h PATH_SUFFIXES stb)
find_package(TIFF QUIET)
find_package(GSL 2.2 QUIET)

set(MORPHOFEM_HAS_PYTHON OFF)
if(MORPHOFEM_PYTHON)
  # Debian's packages are for Debian's interpreter, which need not be first on the path.
  if(NOT DEFINED Python3_EXECUTABLE AND NOT DEFINED ENV{VIRTUAL_ENV} AND NOT DEFINED ENV{CONDA_PREFIX} AND
     EXISTS /etc/debian_version AND EXISTS /usr/bin/python3)
    set(Python3_EXECUTABLE /usr/bin/python3)
  endif()
  find_package(Python3 3.9 QUIET COMPONENTS Interpreter Development.Module)
  if(Python3_FOUND)
    execute_process(COMMAND ${Python3_EXECUTABLE} -c "import pybind11; print(pybind11.get_include())"
                    OUTPUT_VARIABLE pybind11_hint OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
    find_path(PYBIND11_INCLUDE_DIR pybind11/pybind11.h HINTS ${pybind11_hint})
  endif()
  if(Python3_FOUND AND PYBIND11_INCLUDE_DIR)
    set(MORPHOFEM_HAS_PYTHON ON)
  else()
    message(STATUS "No Python package: it needs Python's headers (python3-dev) and pybind11 (pybind11-dev).")
  endif()
endif()

if(DEAL_II_BUILD_TYPE STREQUAL "Debug" OR
   (CMAKE_BUILD_TYPE STREQUAL "Debug" AND DEAL_II_BUILD_TYPE MATCHES "Debug"))
  set(MORPHOFEM_DEAL_II_FLAVOUR DEBUG)
else()
  set(MORPHOFEM_DEAL_II_FLAVOUR RELEASE)
endif()
include(${CMAKE_CURRENT_LIST_DIR}/dealii_target.cmake)

include(${CMAKE_CURRENT_LIST_DIR}/trilinos.cmake)

# On Intel's processors, plain loops would else get half the width that the SIMD type has.
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-mprefer-vector-width=512 MORPHOFEM_HAS_VECTOR_WIDTH)

# The project's own flags, for the library, the program and the tests.
function(morphofem_set_flags target)
  target_include_directories(${target} PRIVATE ${morphofem_SOURCE_DIR}/source)
  target_compile_definitions(${target} PRIVATE OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wno-psabi -fopenmp-simd -fno-math-errno
    $<$<BOOL:${MORPHOFEM_NATIVE}>:-march=native> $<$<BOOL:${MORPHOFEM_WERROR}>:-Werror>
    $<$<BOOL:${MORPHOFEM_HAS_VECTOR_WIDTH}>:-mprefer-vector-width=512>
    # Unoptimised, the SIMD loops are too slow even for the tests.
    $<$<CONFIG:Debug>:-O1 -g1 -D_GLIBCXX_ASSERTIONS> $<$<CONFIG:>:-O3>)
  set_target_properties(${target} PROPERTIES CXX_EXTENSIONS OFF)
endfunction()
