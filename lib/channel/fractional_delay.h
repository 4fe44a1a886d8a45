// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/plane.h"

#include <array>
#include <span>

namespace gr::fastfade {

constexpr int sinc_len = 48;
constexpr int sinc_centre = sinc_len / 2 - 1;

/// Weights of x[0] to x[sinc_len - 1] that give x(sinc_centre + fraction), for a fraction from 0
/// to 1. The error is below -70 dB over 90% of the band.
std::array<float, sinc_len> sinc_weights(double fraction);
/// The same from a table, for a delay that keeps moving.
std::array<float, sinc_len> tabled_sinc_weights(double fraction);

/// Samples a stream anew with a clock that is slightly off: out[n] = in(n (1 + offset)).
class ClockDrift
{
public:
    void set_offset_ppm(double offset_ppm);

    /// Appends the outputs that `in` completes.
    void push(std::span<const cf32> in, std::vector<cf32>& out);
    /// Appends the outputs up to the last input, as if zeros followed it.
    void flush(std::vector<cf32>& out);

private:
    void resample(size_t end, std::vector<cf32>& out);

    std::vector<cf32> d_input = std::vector<cf32>(sinc_centre);
    size_t d_first = 0;    ///< the first input under the next output's weights
    double d_fraction = 0; ///< of the next output's time
    double d_offset = 0;
};

} // namespace gr::fastfade
