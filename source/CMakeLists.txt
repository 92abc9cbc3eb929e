set(folders base formula input import data geometry model meshing element mesh equations solver
            stepping watch adaptivity output checkpoint simulation accuracy stability fitting analysis
            library)
list(TRANSFORM folders APPEND /*.cc OUTPUT_VARIABLE patterns)
file(GLOB sources CONFIGURE_DEPENDS ${patterns})
list(FILTER sources EXCLUDE REGEX "/[et]petra_inverse.cc$")
string(TOLOWER ${MORPHOFEM_TRILINOS_IN_USE} trilinos)
list(APPEND sources ${CMAKE_CURRENT_SOURCE_DIR}/solver/${trilinos}_inverse.cc)

set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS output/view.py)
file(READ output/view.py view_py)
file(CONFIGURE OUTPUT generated/view_py.inc CONTENT "R\"python(@view_py@)python\"\n" @ONLY)

add_library(morphofem STATIC ${sources})
add_library(morphofem::morphofem ALIAS morphofem)
# Most of a file's compile time is its headers, so each folder is one unit. The kernels are large
# enough to be shared out among the cores, and a test replaces the part that calls Trilinos.
# -DCMAKE_UNITY_BUILD=OFF compiles file by file.
if(NOT DEFINED CMAKE_UNITY_BUILD)
  set_target_properties(morphofem PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  foreach(file ${sources})
    if(NOT file MATCHES "/(kernels|kernels_3d|[et]petra_inverse).cc$")
      string(REGEX REPLACE ".*/([^/]+)/[^/]+$" "\\1" folder "${file}")
      set_source_files_properties("${file}" PROPERTIES UNITY_GROUP ${folder})
    endif()
  endforeach()
endif()
morphofem_set_flags(morphofem)
set_target_properties(morphofem PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_compile_options(morphofem PRIVATE -fno-semantic-interposition)
target_compile_features(morphofem PUBLIC cxx_std_17)
target_include_directories(morphofem
  PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
         $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
  PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated ${ZLIB_INCLUDE_DIRS})
target_link_libraries(morphofem PUBLIC morphofem::dealii PRIVATE ${ZLIB_LIBRARIES})
if(MORPHOFEM_TRILINOS_IN_USE STREQUAL "Tpetra")
  target_link_libraries(morphofem PRIVATE ${MORPHOFEM_TPETRA_LIBRARIES})
endif()
if(ASSIMP_LIBRARY AND ASSIMP_INCLUDE_DIR)
  set_source_files_properties(import/assimp_file.cc PROPERTIES
                              COMPILE_DEFINITIONS MORPHOFEM_WITH_ASSIMP)
  target_include_directories(morphofem SYSTEM PRIVATE ${ASSIMP_INCLUDE_DIR})
  target_link_libraries(morphofem PRIVATE ${ASSIMP_LIBRARY})
endif()
if(DEFLATE_LIBRARY AND DEFLATE_INCLUDE_DIR)
  set_source_files_properties(checkpoint/manifest.cc output/array_encoder.cc PROPERTIES
                              COMPILE_DEFINITIONS MORPHOFEM_WITH_LIBDEFLATE)
  target_include_directories(morphofem SYSTEM PRIVATE ${DEFLATE_INCLUDE_DIR})
  target_link_libraries(morphofem PRIVATE ${DEFLATE_LIBRARY})
endif()
if(LZ4_LIBRARY AND LZ4_INCLUDE_DIR AND LIBLZMA_FOUND)
  set_source_files_properties(import/unpacking.cc PROPERTIES
                              COMPILE_DEFINITIONS MORPHOFEM_WITH_LZ4_AND_LZMA)
  target_include_directories(morphofem SYSTEM PRIVATE ${LZ4_INCLUDE_DIR} ${LIBLZMA_INCLUDE_DIRS})
  target_link_libraries(morphofem PRIVATE ${LZ4_LIBRARY} ${LIBLZMA_LIBRARIES})
endif()
if(FFTW_LIBRARY AND FFTW_INCLUDE_DIR)
  set_source_files_properties(solver/fft.cc PROPERTIES COMPILE_DEFINITIONS MORPHOFEM_WITH_FFTW)
  target_include_directories(morphofem SYSTEM PRIVATE ${FFTW_INCLUDE_DIR})
  target_link_libraries(morphofem PRIVATE ${FFTW_LIBRARY})
else()
  message(WARNING "FFTW (libfftw3-dev) was not found, so rectangles and boxes will be several times slower.")
endif()
if(STB_LIBRARY AND STB_INCLUDE_DIR AND TIFF_FOUND)
  set_source_files_properties(data/image_file.cc data/tiff_file.cc PROPERTIES
                              COMPILE_DEFINITIONS MORPHOFEM_WITH_IMAGES)
  target_include_directories(morphofem SYSTEM PRIVATE ${STB_INCLUDE_DIR} ${TIFF_INCLUDE_DIRS})
  target_link_libraries(morphofem PRIVATE ${STB_LIBRARY} ${TIFF_LIBRARIES})
endif()
if(GSL_FOUND)
  set_source_files_properties(fitting/gsl_calls.cc PROPERTIES COMPILE_DEFINITIONS MORPHOFEM_WITH_GSL)
  target_include_directories(morphofem SYSTEM PRIVATE ${GSL_INCLUDE_DIRS})
  # GSL brings its own BLAS, which must not come before the fast one.
  target_link_libraries(morphofem PRIVATE ${GSL_LIBRARY})
endif()

file(GLOB app_sources CONFIGURE_DEPENDS app/*.cc)
list(FILTER app_sources EXCLUDE REGEX "/main.cc$")
add_library(morphofem_app OBJECT ${app_sources})
morphofem_set_flags(morphofem_app)
set_target_properties(morphofem_app PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_link_libraries(morphofem_app PUBLIC morphofem ${CMAKE_DL_LIBS})
add_executable(morphofem_program app/main.cc)
morphofem_set_flags(morphofem_program)
set_target_properties(morphofem_program PROPERTIES OUTPUT_NAME morphofem)
target_link_libraries(morphofem_program PRIVATE morphofem_app)

# All that is installed.
add_custom_target(morphofem_products DEPENDS morphofem_program)
if(MORPHOFEM_HAS_PYTHON)
  add_subdirectory(python)
  add_dependencies(morphofem_products morphofem_python)
endif()
