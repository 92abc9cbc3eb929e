# morphofem::dealii stands for one flavour of deal.II, MORPHOFEM_DEAL_II_FLAVOUR: its headers,
# definitions and library. Of the compiler flags that deal_ii_setup_target would add, it keeps those
# that the headers rely on: the instruction set, and OpenMP.
if(TARGET morphofem::dealii)
  return()
endif()
if(NOT TARGET ${DEAL_II_TARGET_${MORPHOFEM_DEAL_II_FLAVOUR}})
  include(${DEAL_II_TARGET_CONFIG})
  # deal_ii_setup_target must not import them again.
  set(DEAL_II_TARGET_CONFIG_INCLUDED TRUE)
endif()
add_library(morphofem::dealii INTERFACE IMPORTED GLOBAL)
target_include_directories(morphofem::dealii SYSTEM INTERFACE ${DEAL_II_INCLUDE_DIRS})
target_compile_definitions(morphofem::dealii INTERFACE
  ${DEAL_II_USER_DEFINITIONS} ${DEAL_II_USER_DEFINITIONS_${MORPHOFEM_DEAL_II_FLAVOUR}})
if(DEAL_II_BUILD_TYPE STREQUAL "DebugRelease")
  # For the check in morphofem/dealii_flavour.h.
  target_compile_definitions(morphofem::dealii INTERFACE
                             MORPHOFEM_DEAL_II_${MORPHOFEM_DEAL_II_FLAVOUR})
endif()
target_link_libraries(morphofem::dealii INTERFACE ${DEAL_II_TARGET_${MORPHOFEM_DEAL_II_FLAVOUR}})

separate_arguments(morphofem_dealii_flags UNIX_COMMAND
                   "${DEAL_II_CXX_FLAGS} ${DEAL_II_CXX_FLAGS_${MORPHOFEM_DEAL_II_FLAVOUR}}")
list(FILTER morphofem_dealii_flags INCLUDE REGEX "^(-m[a-z0-9]|-[fq]i?openmp|-x(Host|CORE|AVX))")
target_compile_options(morphofem::dealii INTERFACE
                       "$<$<COMPILE_LANGUAGE:CXX>:${morphofem_dealii_flags}>")
list(FILTER morphofem_dealii_flags INCLUDE REGEX "openmp(=.*)?$")
target_link_options(morphofem::dealii INTERFACE ${morphofem_dealii_flags})
