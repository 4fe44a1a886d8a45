file(GLOB sources CONFIGURE_DEPENDS bindings/*.cc)
pybind11_add_module(_native NO_EXTRAS ${sources})
unity_by_folder(_native)
target_link_libraries(_native PRIVATE gnuradio-fastfade Eigen3::Eigen)
target_compile_options(_native PRIVATE -Wall -Wextra -O1)
gnuradio_pybind_definitions(abi)
target_compile_definitions(_native PRIVATE ${abi} FASTFADE_VERSION="${PROJECT_VERSION}")

# The package as it is installed, made of links: PYTHONPATH=<build>/site imports it.
set(staged ${PROJECT_BINARY_DIR}/site/gnuradio/fastfade)
file(MAKE_DIRECTORY ${staged})
set_target_properties(_native PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${staged})
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *)
list(REMOVE_ITEM entries CMakeLists.txt bindings __pycache__)
foreach(entry ${entries})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${entry} ${staged}/${entry} SYMBOLIC)
endforeach()

add_custom_target(commit COMMAND ${CMAKE_COMMAND} -DSOURCE=${PROJECT_SOURCE_DIR}
    -DOUTPUT=${staged}/commit.txt -P ${PROJECT_SOURCE_DIR}/cmake/WriteCommit.cmake VERBATIM)
add_dependencies(_native commit)
