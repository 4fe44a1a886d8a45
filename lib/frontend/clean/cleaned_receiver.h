// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/clean/signal_traits.h"

#include <gnuradio/fastfade/waveform.h>

namespace gr::fastfade {

/// `receiver` behind a Cleaner for each antenna. Its frames and counters say what those found.
/// `receiver` is given finite samples in short pieces, with denormals flushed, and with its
/// antennas realigned().
std::unique_ptr<FrameReceiver> cleaned(std::unique_ptr<FrameReceiver> receiver,
                                       const SignalTraits& traits, double sample_rate);

} // namespace gr::fastfade
