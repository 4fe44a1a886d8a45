// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/plane.h"

namespace gr::fastfade {

/// The Gaussian messages between the equaliser and the demapper, a row for each symbol.
struct SoftCells {
    /// What the received cells say of a sent cell, apart from its own prior.
    Plane<cf32> equalised;
    Plane<float> precision;
    /// What the constellation and the code say of it: the *site* of expectation propagation.
    Plane<cf32> site_mean;
    Plane<float> site_variance;
};

/// No variance is less. The equaliser subtracts one precision from another in float.
constexpr float least_cell_variance = 1e-4F;

} // namespace gr::fastfade
