// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "grid/ofdm.h"
#include "standards/burst/frame_format.h"

namespace gr::fastfade {

/// The transmitter of any FrameFormat.
class BurstTransmitter : public FrameTransmitter
{
public:
    BurstTransmitter(std::unique_ptr<FrameFormat> format, TransmitterOptions options);

    std::vector<cf32> modulate(std::span<const uint8_t> payload) override;
    /// The same for a payload that already ends in its CRC, right or wrong.
    std::vector<cf32> modulate_block(std::span<const uint8_t> block);

private:
    std::unique_ptr<FrameFormat> d_format;
    TransmitterOptions d_options;
    OfdmTransform d_transform;
    uint64_t d_count = 0;
};

} // namespace gr::fastfade
