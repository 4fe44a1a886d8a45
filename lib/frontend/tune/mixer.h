// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/plane.h"

#include <span>

namespace gr::fastfade {

/// Shifts a radio's samples in frequency, a block at a time. It first takes out their DC offset,
/// which would otherwise become a tone among the carriers.
class Mixer
{
public:
    static constexpr int block_len = 1024;

    explicit Mixer(double cycles_per_sample);

    /// Works in place. Returns how many samples were NaN or infinite: they are taken as zero.
    int shift(std::span<cf32, block_len> block);

private:
    double d_cycles_per_sample;
    double d_phase_cycles = 0;
    AlignedVector<cf32> d_ramp;
    cf32 d_dc;
    int d_blocks_in_dc = 0;
};

} // namespace gr::fastfade
