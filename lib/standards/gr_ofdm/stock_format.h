// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "standards/burst/frame_format.h"

#include <gnuradio/fastfade/stock_frame.h>

namespace gr::fastfade {

/// The frame of GNU Radio's `digital.ofdm_tx`: sync words, one header symbol, and no code.
/// \param to_send whether it is for a transmitter, which needs the usual frame's pilots
std::unique_ptr<FrameFormat> make_stock_format(const StockFrame& frame, bool to_send);

/// The usual frame, with the options that a waveform's name leaves open.
StockFrame usual_stock_frame(const std::string& modulation, bool scramble);

} // namespace gr::fastfade
