// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fastfade/waveform.h>

namespace gr::fastfade {

class Protocol;

/// The one receiver: a front end, the engine on any number of threads, and a protocol between them.
/// \param options valid, and with their sample_rate
std::unique_ptr<FrameReceiver> make_pipeline(std::unique_ptr<Protocol> protocol,
                                             ReceiverOptions options);

/// How much signal must be able to wait for a receiver, in seconds: 0 unless it is live.
double backlog_s(const FrameReceiver& receiver);

} // namespace gr::fastfade
