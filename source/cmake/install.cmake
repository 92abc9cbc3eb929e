include(CMakePackageConfigHelpers)
set(config_folder ${CMAKE_INSTALL_LIBDIR}/cmake/morphofem)
set(data_folder ${CMAKE_INSTALL_DATADIR}/morphofem)

install(TARGETS morphofem EXPORT morphofem-targets)
# The component is what pip installs.
install(TARGETS morphofem_program COMPONENT program)
install(DIRECTORY include/morphofem TYPE INCLUDE)
install(PROGRAMS source/report/morphofem-report TYPE BIN COMPONENT program)
install(DIRECTORY source/report/morphofem_report DESTINATION ${python_folder} COMPONENT program
        PATTERN __pycache__ EXCLUDE)
install(DIRECTORY parameter_files DESTINATION ${data_folder} PATTERN "output*" EXCLUDE)
install(DIRECTORY doc DESTINATION ${CMAKE_INSTALL_DOCDIR} PATTERN "build*" EXCLUDE)
install(FILES README.md DESTINATION ${CMAKE_INSTALL_DOCDIR})

install(EXPORT morphofem-targets NAMESPACE morphofem:: DESTINATION ${config_folder})
configure_file(source/cmake/morphofem-config.cmake.in morphofem-config.cmake @ONLY)
write_basic_package_version_file(morphofem-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/morphofem-config.cmake
              ${PROJECT_BINARY_DIR}/morphofem-config-version.cmake source/cmake/dealii_target.cmake
        DESTINATION ${config_folder})

if(is_top_level)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "The morphofem maintainers")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "libdeal.ii-dev (>= ${DEAL_II_VERSION}), libassimp-dev, \
libdeflate-dev, libfftw3-dev, libgsl-dev, liblz4-dev, liblzma-dev, libstb-dev, libtiff-dev, zlib1g-dev, openmpi-bin, libjs-three, python3, python3-numpy, python3-matplotlib, python3-meshio")
  if(MORPHOFEM_HAS_PYTHON)
    math(EXPR next_minor "${Python3_VERSION_MINOR} + 1")
    string(APPEND CPACK_DEBIAN_PACKAGE_DEPENDS
           ", python3 (>= 3.${Python3_VERSION_MINOR}), python3 (<< 3.${next_minor})")
  endif()
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS libopenblas0-serial)
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS "paraview, gmsh, jupyter-notebook")
  configure_file(source/cmake/require_portable.cmake.in require_portable.cmake @ONLY)
  set(CPACK_PROJECT_CONFIG_FILE ${PROJECT_BINARY_DIR}/require_portable.cmake)
  include(CPack)
endif()
