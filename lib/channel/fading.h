// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/path_gain.h"

namespace gr::fastfade {

/// All that is random in a channel: each path's gain, carrier offset included, and the noise.
/// They are made in pages of fixed length, so they do not depend on how they are read.
class Fading
{
public:
    static constexpr int page_len = 256;

    explicit Fading(const ChannelSettings& settings);

    /// Holds from the next page on.
    void set_conditions(const ChannelConditions& conditions);

    int paths() const { return static_cast<int>(d_paths.size()); }
    /// Moves on to the next stretch of 1 to `wanted` samples, and returns its length.
    int advance(size_t wanted);
    const cf32* gains(int path) const { return d_gains[path] + d_start; }
    const cf32* noise() const { return d_noise.data() + d_start; }
    /// The wavelengths travelled by the middle of the present page.
    double travelled() const { return d_travelled; }

private:
    void fill_page();

    ChannelConditions d_conditions;
    std::vector<PathGain> d_paths;
    NoiseSource d_noise_source;
    std::vector<cf32> d_offset_turns; ///< the carrier offset over a page
    double d_offset_cycles = 0;       ///< at the start of the next page
    double d_travelled = 0;
    double d_travelled_by_next_page = 0;
    Plane<cf32> d_gains;
    std::vector<cf32> d_noise;
    int d_start = 0;
    int d_end = page_len;
};

} // namespace gr::fastfade
