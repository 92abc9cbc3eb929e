# The package, whole, is in python/ of the build folder.
set(package ${PROJECT_BINARY_DIR}/python/morphofem)
file(GLOB bindings CONFIGURE_DEPENDS *.cc)
Python3_add_library(morphofem_python MODULE WITH_SOABI ${bindings})
morphofem_set_flags(morphofem_python)
set_target_properties(morphofem_python PROPERTIES OUTPUT_NAME _core UNITY_BUILD ON
                      LIBRARY_OUTPUT_DIRECTORY ${package} CXX_VISIBILITY_PRESET hidden
                      INSTALL_RPATH_USE_LINK_PATH ON)
target_include_directories(morphofem_python SYSTEM PRIVATE ${PYBIND11_INCLUDE_DIR})
target_link_libraries(morphofem_python PRIVATE morphofem_app)
target_link_options(morphofem_python PRIVATE
                    "LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map")

file(MAKE_DIRECTORY ${package})
file(GLOB modules CONFIGURE_DEPENDS morphofem/*.py morphofem/*.pyi morphofem/py.typed)
foreach(module ${modules})
  get_filename_component(name ${module} NAME)
  file(CREATE_LINK ${module} ${package}/${name} SYMBOLIC)
endforeach()
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/source/report/morphofem_report ${package}_report SYMBOLIC)

install(TARGETS morphofem_python DESTINATION ${python_folder}/morphofem COMPONENT program)
install(FILES ${modules} DESTINATION ${python_folder}/morphofem COMPONENT program)
