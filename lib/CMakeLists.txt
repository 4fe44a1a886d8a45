file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
add_library(gnuradio-fastfade SHARED ${sources})
target_include_directories(gnuradio-fastfade PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(gnuradio-fastfade
    PUBLIC gnuradio::gnuradio-runtime
    PRIVATE gnuradio::gnuradio-fec gnuradio::gnuradio-fft fftw3f::fftw3f Eigen3::Eigen hwy::hwy)
target_compile_features(gnuradio-fastfade PUBLIC cxx_std_20)

# Kernels keep vectors in structs and arrays, which the scalable instruction sets forbid.
target_compile_definitions(gnuradio-fastfade PRIVATE
    "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_AVX3_DL|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")
# Input is cleared of NaN and infinity on entry, so complex products need not check for them.
target_compile_options(gnuradio-fastfade PRIVATE
    -Wall -Wextra -ffp-contract=fast -fno-math-errno
    $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range -fno-semantic-interposition>)
set_target_properties(gnuradio-fastfade PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
