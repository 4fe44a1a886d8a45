# GNU Radio from conda-forge, with all that builds and tests gr-fastfade: see docs/start.md.
name: fastfade
channels:
  - conda-forge
dependencies:
  - gnuradio>=3.10.5,<3.11
  - qwt=6.3.0=*_0 # later builds are for Qt 6, and abort the Qt 5 sinks of GNU Radio
  # To build
  - c-compiler
  - cxx-compiler
  - cmake
  - ninja
  - pkg-config
  - eigen
  - gmp
  - libboost-devel
  - libhwy
  - pybind11
  # To run
  - h5py
  - matplotlib-base
  - pyyaml
  - scipy
  - tqdm
  # To test
  - hypothesis
  - pytest
