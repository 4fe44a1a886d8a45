// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

PYBIND11_MODULE(_native, module)
{
    using namespace gr::fastfade;
    py::module_::import("gnuradio.gr"); // registers the base classes of our blocks

    module.attr("version") = FASTFADE_VERSION;
    bind_model(module);
    bind_channel(module);
    bind_methods(module);
    bind_waveform(module);
    bind_packet_blocks(module);
}
