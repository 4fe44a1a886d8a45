# For `./run test-neon`: in place of the host's libraries, those of Debian's arm64 packages that were
# unpacked into ARM_ROOT. The headers are the host's, which are the same. GNU Radio's own CMake files
# would need all of it, with Qt and Python, so the blocks are left out.

set(arm_libraries ${ARM_ROOT}/usr/lib/aarch64-linux-gnu)
set(arm_path ${arm_libraries}:${ARM_ROOT}/lib/aarch64-linux-gnu)
add_link_options(LINKER:-rpath-link,${arm_path})
set(CMAKE_CROSSCOMPILING_EMULATOR qemu-aarch64 -L ${ARM_ROOT} -E LD_LIBRARY_PATH=${arm_path})

foreach(component runtime digital fec fft)
    add_library(gnuradio::gnuradio-${component} INTERFACE IMPORTED)
    file(GLOB library ${arm_libraries}/libgnuradio-${component}.so.*.*.*.*)
    target_link_libraries(gnuradio::gnuradio-${component} INTERFACE ${library})
endforeach()
target_compile_definitions(gnuradio::gnuradio-runtime INTERFACE SPDLOG_FMT_EXTERNAL)
add_library(fftw3f::fftw3f INTERFACE IMPORTED)
target_link_libraries(fftw3f::fftw3f INTERFACE ${arm_libraries}/libfftw3f.so)
list(APPEND CMAKE_PREFIX_PATH ${ARM_ROOT}/usr) # Highway and GoogleTest
