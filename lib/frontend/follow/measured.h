// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/statistics.h"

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

} // namespace gr::fastfade
