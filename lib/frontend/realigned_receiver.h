// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/clean/signal_traits.h"

#include <gnuradio/fastfade/waveform.h>

namespace gr::fastfade {

/// `receiver` with its antennas kept in step, where one stream loses samples and no tag tells.
/// That one gets as many zeros, and until then no frame is given twice. The counters say so.
/// With one antenna it is `receiver` itself. The samples must be finite.
std::unique_ptr<FrameReceiver> realigned(std::unique_ptr<FrameReceiver> receiver,
                                         const SignalTraits& traits);

} // namespace gr::fastfade
