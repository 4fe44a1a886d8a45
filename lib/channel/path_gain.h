// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/noise.h"

#include <gnuradio/fastfade/channel_settings.h>

#include <array>
#include <functional>

namespace gr::fastfade {

/// One path's gain, sample by sample: knots at a low rate, joined by cubics.
class PathGain
{
public:
    static constexpr int batch_len = 32;
    using Batch = std::array<cf32, batch_len>;

    PathGain(const FadingPath& path, const NoiseSource& drive);

    /// The next `count` gains, at `doppler` cycles per sample. `out` has max_lanes to spare.
    void generate(double doppler, int count, cf32* out);

private:
    void next_knot();

    std::function<void(Batch&)> d_next_batch;
    double d_knots_per_cycle;
    Batch d_batch{};
    int d_used = batch_len;
    std::array<cf32, 4> d_knots{};
    double d_position = 0; ///< of the next sample, from the second of d_knots
};

} // namespace gr::fastfade
