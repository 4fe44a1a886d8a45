// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fastfade/waveform.h>

#include <functional>

namespace gr::fastfade {

using ReceiverFactory = std::function<std::unique_ptr<FrameReceiver>(const ReceiverOptions&)>;

/// Makes a receiver. A live one is given a Pacer in its options, which is told of every call.
/// \param options with their sample_rate
std::unique_ptr<FrameReceiver> make_paced(ReceiverOptions options, const ReceiverFactory& make);

/// How much signal must be able to wait for such a receiver, in seconds: 0 unless it is live.
double backlog_s(const FrameReceiver& receiver);

} // namespace gr::fastfade
