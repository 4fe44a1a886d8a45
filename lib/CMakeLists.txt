file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
if((ENABLE_SANITIZERS OR ARM_ROOT) AND NOT ENABLE_PYTHON)
    list(FILTER sources EXCLUDE REGEX /lib/blocks/) # only the Python tests run the blocks
elseif(ENABLE_THREAD_SANITIZER AND NOT ENABLE_PYTHON)
    list(FILTER sources EXCLUDE REGEX "/lib/(blocks|channel|frontend/tune)/") # not in the pipeline
endif()
add_library(gnuradio-fastfade SHARED ${sources})
unity_by_folder(gnuradio-fastfade)
target_include_directories(gnuradio-fastfade PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(gnuradio-fastfade
    PUBLIC gnuradio::gnuradio-runtime
    PRIVATE gnuradio::gnuradio-digital gnuradio::gnuradio-fec gnuradio::gnuradio-fft fftw3f::fftw3f Eigen3::Eigen hwy::hwy)
target_compile_features(gnuradio-fastfade PUBLIC cxx_std_20)

# Kernels keep vectors in structs and arrays, which the scalable instruction sets forbid.
set(disabled "HWY_SSSE3|HWY_AVX3_DL|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV")
# Later releases of Highway add kinds of AVX-512 that offer our kernels nothing but a longer build.
if(hwy_VERSION VERSION_GREATER 1.0.3)
    string(APPEND disabled "|(HWY_AVX3-1)") # a newer set has a lower bit
endif()
if(ENABLE_SANITIZERS) # the widest vectors are those that can overrun a row
    file(STRINGS /proc/cpuinfo has_avx512 REGEX avx512vl LIMIT_COUNT 1)
    if("$ENV{FASTFADE_SIMD}" MATCHES "^(avx2|AVX2)$")
        set(has_avx512 OFF)
    endif()
    string(APPEND disabled "|HWY_SSE4|$<IF:$<BOOL:${has_avx512}>,HWY_AVX2,HWY_AVX3>")
endif()
target_compile_definitions(gnuradio-fastfade PUBLIC
    "$<BUILD_INTERFACE:HWY_DISABLED_TARGETS=(${disabled})>")
if(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
    # Every such processor has NEON. To choose at run time, Highway 1.0 would compile for AES too,
    # which some boards lack, and GCC then refuses arrays of vectors. This switches that choice off.
    target_compile_definitions(gnuradio-fastfade PUBLIC $<BUILD_INTERFACE:TOOLCHAIN_MISS_SYS_AUXV_H>)
endif()
# Input is cleared of NaN and infinity on entry, so complex products need not check for them.
target_compile_options(gnuradio-fastfade PRIVATE
    -Wall -Wextra -ffp-contract=fast -fno-math-errno -fno-plt
    $<$<STREQUAL:${CMAKE_SYSTEM_PROCESSOR},aarch64>:-Wno-unused-variable> # FlushDenormals is empty there
    $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range -fno-semantic-interposition>)
# With -fno-plt, this makes the many short calls between our files direct.
target_link_options(gnuradio-fastfade PRIVATE $<$<PLATFORM_ID:Linux>:LINKER:-Bsymbolic-functions>)
set_target_properties(gnuradio-fastfade PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
