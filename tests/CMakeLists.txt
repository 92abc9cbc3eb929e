find_package(GTest REQUIRED)
find_package(Python3 REQUIRED)

file(GLOB unit_sources CONFIGURE_DEPENDS unit/*.cc)
add_executable(unit_tests ${unit_sources} fuzz/formula_fuzzer.cc ../source/app/mpi_session.cc)
morphofem_set_flags(unit_tests)
# The tests spend their time in the library, so their own code need only compile fast.
target_compile_options(unit_tests PRIVATE -O0)
target_compile_definitions(unit_tests PRIVATE TEST_DIRECTORY="${CMAKE_CURRENT_SOURCE_DIR}")
target_link_libraries(unit_tests PRIVATE morphofem GTest::gtest)

# The program once more, as a Trilinos without Epetra would have it. Its own part takes the place of
# the library's.
if(MORPHOFEM_TRILINOS_IN_USE STREQUAL "Epetra" AND NOT MORPHOFEM_TPETRA_LACKS)
  add_executable(morphofem_with_tpetra ../source/app/main.cc ../source/solver/tpetra_inverse.cc)
  set_target_properties(morphofem_with_tpetra PROPERTIES UNITY_BUILD OFF)
  morphofem_set_flags(morphofem_with_tpetra)
  target_link_libraries(morphofem_with_tpetra PRIVATE morphofem_app ${MORPHOFEM_TPETRA_LIBRARIES})
endif()

add_executable(component_benchmark EXCLUDE_FROM_ALL benchmarks/component_benchmark.cc
               ../source/app/mpi_session.cc)
morphofem_set_flags(component_benchmark)
target_link_libraries(component_benchmark PRIVATE morphofem)

# Only so that clang-tidy knows their flags. tests/system and tests/fuzz/run build them.
add_library(examples OBJECT EXCLUDE_FROM_ALL ../doc/examples/embedded/embedded.cc
            ../doc/examples/estimator/estimator.cc fuzz/file_fuzzer.cc)
set_target_properties(examples PROPERTIES UNITY_BUILD OFF)
morphofem_set_flags(examples)
target_link_libraries(examples PRIVATE morphofem)

file(GLOB system_tests CONFIGURE_DEPENDS system/test_*.py)
foreach(file ${system_tests})
  get_filename_component(name ${file} NAME_WE)
  add_test(NAME ${name} COMMAND ${Python3_EXECUTABLE} -B -m pytest -q -p no:cacheprovider ${file})
  set_tests_properties(${name} PROPERTIES TIMEOUT 3000 ENVIRONMENT
    "MORPHOFEM_BUILD=${PROJECT_BINARY_DIR};MORPHOFEM_BUILD_TYPE=${CMAKE_BUILD_TYPE}")
endforeach()
