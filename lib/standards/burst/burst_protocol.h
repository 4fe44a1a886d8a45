// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "standards/burst/frame_format.h"

namespace gr::fastfade {

/// The receiver of any FrameFormat: a header says what the payload's cells carry.
/// \param options valid, and with their sample_rate
std::unique_ptr<FrameReceiver> make_burst_receiver(const FormatFactory& make_format,
                                                   const ReceiverOptions& options);

} // namespace gr::fastfade
