# Finds the Python, the pybind11 and the NumPy that GNU Radio was built for, or stops. With any
# others the build would succeed, and the module would fail on import or crash.

if(NOT Python3_EXECUTABLE AND EXISTS /usr/bin/python3)
    set(Python3_EXECUTABLE /usr/bin/python3)
endif()
find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
set(PYTHON_EXECUTABLE ${Python3_EXECUTABLE})

find_program(GNURADIO_CONFIG_INFO gnuradio-config-info REQUIRED)
execute_process(COMMAND ${GNURADIO_CONFIG_INFO} --pybind
    OUTPUT_VARIABLE gnuradio_pybind11 OUTPUT_STRIP_TRAILING_WHITESPACE)
find_package(pybind11 ${gnuradio_pybind11} EXACT QUIET)
if(NOT pybind11_FOUND AND gnuradio_pybind11 MATCHES "^([0-9]+\\.[0-9]+)\\.")
    # conda offers a later patch release, and those share their ABI.
    find_package(pybind11 ${CMAKE_MATCH_1}...${CMAKE_MATCH_1}.999 QUIET)
endif()
if(NOT pybind11_FOUND)
    message(FATAL_ERROR "GNU Radio was built with pybind11 ${gnuradio_pybind11}, and its blocks "
        "connect to no other. Found: ${pybind11_CONSIDERED_VERSIONS}. "
        "Install that version (pybind11-dev), or set pybind11_DIR.")
endif()

# pybind11 keeps apart the types of modules whose ABI macros differ, and conda's GNU Radio sets
# its own. `out` gets those that GrPybind.cmake gives to every binding.
function(gnuradio_pybind_definitions out)
    file(STRINGS ${Gnuradio_DIR}/GrPybind.cmake lines REGEX "^[^#]*PYBIND11_[A-Z_]+=")
    string(REGEX MATCHALL "PYBIND11_[A-Z_]+=\"[^\"]*\"" definitions "${lines}")
    list(REMOVE_DUPLICATES definitions)
    set(${out} ${definitions} PARENT_SCOPE)
endfunction()

# pip hides the installed packages while it builds a wheel; the module checks again on import.
if(NOT SKBUILD)
    execute_process(COMMAND ${Python3_EXECUTABLE} -c
        "import numpy; print(numpy.__version__, 'in', numpy.__path__[0], end='')"
        OUTPUT_VARIABLE numpy ERROR_QUIET)
    if(numpy MATCHES "^[2-9]" AND pybind11_VERSION VERSION_LESS 2.12)
        message(FATAL_ERROR "This GNU Radio needs NumPy 1, but ${Python3_EXECUTABLE} imports "
            "NumPy ${numpy}. Remove that one, so that the distribution's is used.")
    endif()
    execute_process(COMMAND ${Python3_EXECUTABLE} -c "from gnuradio import gr"
        RESULT_VARIABLE failed ERROR_VARIABLE reason)
    if(failed)
        message(FATAL_ERROR "${Python3_EXECUTABLE} cannot import GNU Radio. Set "
            "Python3_EXECUTABLE to the Python that can.\n${reason}")
    endif()
endif()
