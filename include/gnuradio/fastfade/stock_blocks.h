// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/digital/ofdm_equalizer_base.h>
#include <gnuradio/fastfade/packet_receiver.h>
#include <gnuradio/fastfade/stock_frame.h>

namespace gr::fastfade {

/// A receiver whose stream output is tagged as that of `digital.ofdm_rx` is.
packet_receiver::sptr make_ofdm_rx(const StockFrame& frame, ReceiverOptions options,
                                   const std::string& packet_length_key,
                                   const std::string& packet_num_key);

/// An equaliser for GNU Radio's OFDM Frame Equalizer block. It tracks the channel from the taps
/// that it is given, cancels the ICI, and leaves the equalised cells in place of the received ones.
///
/// \param frame           only its FFT, prefix, carriers and `bps_payload` are used
/// \param symbols_skipped between the sync words and the first symbol that it is given
digital::ofdm_equalizer_base::sptr make_ofdm_equalizer(const StockFrame& frame,
                                                       int symbols_skipped);

} // namespace gr::fastfade
