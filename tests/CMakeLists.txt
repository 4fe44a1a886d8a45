find_package(GTest)
if(GTest_FOUND)
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS lib/*.cc)
    if(ENABLE_THREAD_SANITIZER)
        list(FILTER sources INCLUDE REGEX "/(threads|worker_pool)_test.cc$")
    endif()
    add_executable(fastfade-tests ${sources})
    target_include_directories(fastfade-tests PRIVATE lib)
    set_target_properties(fastfade-tests PROPERTIES UNITY_BUILD_BATCH_SIZE 10)
    target_link_libraries(fastfade-tests PRIVATE
        gnuradio-fastfade GTest::gtest_main Eigen3::Eigen hwy::hwy)
    target_compile_options(fastfade-tests PRIVATE -Wall -Wextra $<$<CONFIG:Release>:-O1>)
    add_test(NAME kernels COMMAND fastfade-tests)
    set_tests_properties(kernels PROPERTIES
        ENVIRONMENT "TSAN_OPTIONS=suppressions='${CMAKE_CURRENT_SOURCE_DIR}/lib/tsan.supp'")
endif()

if(ENABLE_PYTHON)
    find_package(SoapySDR CONFIG)
    if(SoapySDR_FOUND)
        add_library(test-hackrf MODULE soapy/test_hackrf.cc)
        target_link_libraries(test-hackrf PRIVATE SoapySDR)
        set_target_properties(test-hackrf PROPERTIES
            UNITY_BUILD OFF LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/soapy)
    endif()

    add_test(NAME python COMMAND ${Python3_EXECUTABLE} -m pytest WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
    set_tests_properties(python PROPERTIES ENVIRONMENT PYTHONPATH=${PROJECT_BINARY_DIR}/site)
endif()
