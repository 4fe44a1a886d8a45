// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <limits>

namespace gr::fastfade {

/// A number and the variance of its error.
struct Measured {
    double value = 0;
    double variance = std::numeric_limits<double>::infinity(); ///< nothing is known

    bool is_known() const { return variance < std::numeric_limits<double>::infinity(); }
    /// Takes in an independent measurement of the same number.
    void update(Measured other)
    {
        if (!other.is_known())
            return;
        const double gain = variance / (variance + other.variance);
        value += gain * (other.value - value);
        variance *= 1 - gain;
    }
};

/// Where the parabola through values at -1, 0 and 1 has its top, within that range.
inline double parabola_top(double before, double middle, double after)
{
    const double curvature = 2 * middle - before - after;
    if (curvature <= 0)
        return after == before ? 0 : (after > before ? 1 : -1);
    return std::clamp((after - before) / (2 * curvature), -1.0, 1.0);
}

constexpr double squared(double value)
{
    return value * value;
}

} // namespace gr::fastfade
