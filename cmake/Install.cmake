# What `make install`, the .deb and the wheel hold, and where.

set(library_dir ${CMAKE_INSTALL_LIBDIR})
set(data_dir ${CMAKE_INSTALL_DATADIR})

if(SKBUILD)
    # A wheel carries the library inside the package, and pip writes the command.
    set(package_dir gnuradio/fastfade)
    set(library_dir ${package_dir})
    set(data_dir ${SKBUILD_DATA_DIR}/share)
    set_property(TARGET gnuradio-fastfade PROPERTY VERSION)
    set_property(TARGET gnuradio-fastfade PROPERTY SOVERSION)
    install(TARGETS gnuradio-fastfade DESTINATION ${library_dir})
else()
    # Debian's Python looks in a different folder under /usr than under /usr/local.
    if(CMAKE_INSTALL_PREFIX STREQUAL "/usr" AND IS_DIRECTORY /usr/lib/python3/dist-packages)
        set(GR_PYTHON_DIR lib/python3/dist-packages)
    endif()
    set(package_dir ${GR_PYTHON_DIR}/gnuradio/fastfade)

    include(CMakePackageConfigHelpers)
    set(config_dir ${library_dir}/cmake/gnuradio-fastfade)
    write_basic_package_version_file(gnuradio-fastfadeConfigVersion.cmake
        COMPATIBILITY SameMajorVersion)
    install(TARGETS gnuradio-fastfade EXPORT gnuradio-fastfadeTargets DESTINATION ${library_dir})
    install(EXPORT gnuradio-fastfadeTargets NAMESPACE gnuradio:: DESTINATION ${config_dir})
    install(FILES cmake/gnuradio-fastfadeConfig.cmake
        ${PROJECT_BINARY_DIR}/gnuradio-fastfadeConfigVersion.cmake DESTINATION ${config_dir})
    install(DIRECTORY include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
    install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright)
    install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR} OPTIONAL)
endif()

if(ENABLE_PYTHON)
    # The module finds the library by a relative path: no ldconfig, no LD_LIBRARY_PATH.
    cmake_path(ABSOLUTE_PATH package_dir BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX} OUTPUT_VARIABLE from)
    cmake_path(ABSOLUTE_PATH library_dir BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX} OUTPUT_VARIABLE to)
    file(RELATIVE_PATH to_library ${from} ${to})
    set_property(TARGET _native PROPERTY INSTALL_RPATH "$ORIGIN/${to_library}" ${CMAKE_INSTALL_RPATH})
    install(TARGETS _native DESTINATION ${package_dir})
    install(FILES ${PROJECT_BINARY_DIR}/site/gnuradio/fastfade/commit.txt DESTINATION ${package_dir})
    install(DIRECTORY python/fastfade/ DESTINATION ${package_dir}
        PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE PATTERN CMakeLists.txt EXCLUDE)
    # Each block file names its version, which the module compares with its own inside GRC.
    file(GLOB block_files CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} grc/*)
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${block_files})
    foreach(name ${block_files})
        file(READ ${name} text)
        file(WRITE ${PROJECT_BINARY_DIR}/${name} "# gr-fastfade ${PROJECT_VERSION}\n${text}")
        install(FILES ${PROJECT_BINARY_DIR}/${name} DESTINATION ${data_dir}/gnuradio/grc/blocks)
    endforeach()
    install(DIRECTORY apps/ DESTINATION ${data_dir}/gnuradio/examples/fastfade
        FILES_MATCHING PATTERN *.grc)
    if(NOT SKBUILD)
        file(READ apps/fastfade command)
        string(REPLACE "#!/usr/bin/python3" "#!${Python3_EXECUTABLE}" command "${command}")
        file(WRITE ${PROJECT_BINARY_DIR}/fastfade "${command}")
        install(PROGRAMS ${PROJECT_BINARY_DIR}/fastfade DESTINATION ${CMAKE_INSTALL_BINDIR})
    endif()
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The gr-fastfade maintainers")
set(CPACK_PACKAGING_INSTALL_PREFIX ${CMAKE_INSTALL_PREFIX})
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION comm)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS
    "gnuradio, python3-h5py, python3-matplotlib, python3-numpy, python3-scipy, python3-tqdm, python3-yaml")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS
    "gnuradio-dev, python3-distributed, soapysdr-module-hackrf")
include(CPack)
