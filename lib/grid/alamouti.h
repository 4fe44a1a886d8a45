// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fastfade/constellation.h>

#include <numbers>

namespace gr::fastfade {

/// Each of the two ports sends half of a pair's power.
constexpr float alamouti_gain = 1 / std::numbers::sqrt2_v<float>;

/// Turns the values in `columns` of `first`, two by two, into what port 0 sends. `second`, unless
/// it is null, gets what port 1 does.
inline void encode_alamouti(std::span<const int> columns, cf32* first, cf32* second)
{
    for (size_t i = 0; i + 1 < columns.size(); i += 2) {
        const cf32 a = first[columns[i]] *= alamouti_gain;
        const cf32 b = first[columns[i + 1]] *= alamouti_gain;
        if (second != nullptr) {
            second[columns[i]] = -std::conj(b);
            second[columns[i + 1]] = std::conj(a);
        }
    }
}

} // namespace gr::fastfade
