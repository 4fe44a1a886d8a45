// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/burst/frame_format.h"

namespace gr::fastfade {

/// The receiver of any FrameFormat. `options.sample_rate` must be set.
std::unique_ptr<FrameReceiver> make_burst_receiver(const FormatFactory& make_format,
                                                   const ReceiverOptions& options);

} // namespace gr::fastfade
