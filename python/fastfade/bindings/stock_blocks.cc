// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/fastfade/stock_blocks.h>

namespace gr::fastfade {

void bind_stock_blocks(py::module_& module)
{
    py::class_<StockFrame>(module, "StockFrame")
        .def(py::init(&StockFrame::usual))
        .def_readwrite("fft_len", &StockFrame::fft_len)
        .def_readwrite("cp_len", &StockFrame::cp_len)
        .def_readwrite("occupied_carriers", &StockFrame::occupied_carriers)
        .def_readwrite("pilot_carriers", &StockFrame::pilot_carriers)
        .def_readwrite("sync_word1", &StockFrame::sync_word1)
        .def_readwrite("sync_word2", &StockFrame::sync_word2)
        .def_readwrite("bps_header", &StockFrame::bps_header)
        .def_readwrite("bps_payload", &StockFrame::bps_payload)
        .def_readwrite("scramble", &StockFrame::scramble)
        .def("default_sync_words", &default_sync_words);
    module.def("ofdm_rx", &make_ofdm_rx);
    module.def("ofdm_equalizer", &make_ofdm_equalizer);
}

} // namespace gr::fastfade
