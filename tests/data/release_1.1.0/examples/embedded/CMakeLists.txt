cmake_minimum_required(VERSION 3.18)
project(embedded LANGUAGES CXX)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Release or Debug" FORCE)
endif()

# With -DMORPHOFEM_GIT=URL the library is fetched and built; otherwise an installed one is used.
if(MORPHOFEM_GIT)
  include(FetchContent)
  FetchContent_Declare(morphofem GIT_REPOSITORY ${MORPHOFEM_GIT} GIT_TAG main)
  FetchContent_MakeAvailable(morphofem)
else()
  find_package(morphofem 1.0 REQUIRED)
endif()

add_executable(embedded embedded.cc)
target_link_libraries(embedded morphofem::morphofem)
