// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/plane.h"
#include "dsp/require.h"

#include <span>

namespace gr::fastfade {

/// Samples of [antennas, count], as a FrameReceiver takes them, or a stretch of those.
class AntennaRows
{
public:
    AntennaRows(std::span<const cf32> samples, int antennas)
        : d_first(samples.data()), d_pitch(samples.size() / antennas), d_count(d_pitch)
    {
        require(samples.size() % antennas == 0, "each of ", antennas,
                " antennas must have as many samples, but there are ", samples.size(), " in all");
    }

    size_t count() const { return d_count; }
    std::span<const cf32> operator[](size_t antenna) const
    {
        return {d_first + antenna * d_pitch, d_count};
    }
    /// Splits off the first `most` samples of each antenna, or all that are left.
    AntennaRows take(size_t most)
    {
        AntennaRows first = *this;
        first.d_count = std::min(most, d_count);
        d_first += first.d_count;
        d_count -= first.d_count;
        return first;
    }

private:
    const cf32* d_first;
    size_t d_pitch;
    size_t d_count;
};

} // namespace gr::fastfade
