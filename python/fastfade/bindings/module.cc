// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

PYBIND11_MODULE(_native, module)
{
    using namespace gr::fastfade;
#if PYBIND11_VERSION_HEX < 0x020C0000
    const auto numpy = py::module_::import("numpy").attr("__version__").cast<std::string>();
    if (!numpy.starts_with("1."))
        throw py::import_error("this GNU Radio needs NumPy 1, not " + numpy +
                               ": remove the NumPy that pip installed");
#endif
    py::module_::import("gnuradio.gr"); // registers the base classes of our blocks

    module.attr("version") = FASTFADE_VERSION;
    bind_model(module);
    bind_codes(module);
    bind_channel(module);
    bind_methods(module);
    bind_symbol_blocks(module);
    bind_described(module);
    bind_waveform(module);
    bind_standard(module);
    bind_packet_blocks(module);
    bind_stock_blocks(module);
    bind_profile(module);
}
