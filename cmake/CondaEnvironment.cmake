# An active conda environment that has GNU Radio supplies everything, and is where we install.
# One that has none is ignored: its libraries would be mixed with those of the system's GNU Radio.

if(NOT DEFINED CONDA_PREFIX) # remembered, for a build that is run again outside the environment
    set(CONDA_PREFIX "$ENV{CONDA_PREFIX}" CACHE PATH "The conda environment, if any")
endif()

if(CONDA_PREFIX AND EXISTS "${CONDA_PREFIX}/lib/cmake/gnuradio")
    list(PREPEND CMAKE_PREFIX_PATH "${CONDA_PREFIX}")
    list(APPEND CMAKE_IGNORE_PREFIX_PATH /usr /usr/local /)
    if(NOT Python3_EXECUTABLE)
        set(Python3_EXECUTABLE "${CONDA_PREFIX}/bin/python")
    endif()
    if(CMAKE_INSTALL_PREFIX_INITIALIZED_TO_DEFAULT)
        set_property(CACHE CMAKE_INSTALL_PREFIX PROPERTY VALUE "${CONDA_PREFIX}")
    endif()
    set(CMAKE_INSTALL_LIBDIR lib)
    set(CMAKE_INSTALL_RPATH "${CONDA_PREFIX}/lib")
elseif(CONDA_PREFIX)
    list(APPEND CMAKE_IGNORE_PREFIX_PATH "${CONDA_PREFIX}")
endif()
