// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "standards/burst/frame_format.h"

namespace gr::fastfade {

/// The OFDM frame of IEEE 802.11, clause 17: 802.11a, g and p differ only in the sample rate.
/// Its payload is the MAC frame, and its CRC the FCS.
std::unique_ptr<FrameFormat> make_ieee80211_format();

} // namespace gr::fastfade
