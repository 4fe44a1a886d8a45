// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/plane.h"

#include <cstdint>
#include <span>
#include <vector>

namespace gr::fastfade {

/// A polyphase resampler for any ratio, with no delay: output m is the input at time m * step.
/// Unlike GNU Radio's, it keeps time in fixed point, so an index maps back exactly after hours.
class Resampler
{
public:
    /// \param occupied_bandwidth the share of the lower rate that must pass unharmed
    Resampler(double step, double occupied_bandwidth);

    /// Input samples on either side of an output that contribute to it.
    int reach() const { return d_taps.stride() / 2; }
    /// Appends the outputs that `samples` complete.
    void push(std::span<const cf32> samples, std::vector<cf32>& out);
    /// Appends the outputs up to the end of the input, and starts afresh.
    void finish(std::vector<cf32>& out);

private:
    void restart();

    uint64_t d_step; ///< this and d_time have 32 fractional bits
    uint64_t d_time = 0;
    Plane<float> d_taps; ///< a row for each fraction of a sample from 0 to 1, both included
    std::vector<cf32> d_history;
};

} // namespace gr::fastfade
