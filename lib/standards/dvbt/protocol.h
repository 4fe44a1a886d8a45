// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fastfade/waveform.h>

namespace gr::fastfade::dvbt {

constexpr double usual_sample_rate = 64e6 / 7; ///< of an 8 MHz channel
constexpr double occupied_bandwidth = 1705.0 / 2048;

/// The payloads of its frames are runs of good transport-stream packets.
/// \param options valid, and with their sample_rate
std::unique_ptr<FrameReceiver> make_receiver(const ReceiverOptions& options);

} // namespace gr::fastfade::dvbt
