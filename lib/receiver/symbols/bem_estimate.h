// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/plane.h"

namespace gr::fastfade {

/// The channel in a run of symbols: y - correction = H(coefficients) x + error.
struct BemEstimate {
    std::vector<cf32> coefficients; ///< [symbols, antennas, basis size, fft_len]
    std::vector<cf32> response;     ///< [symbols, antennas, fft_len]
    // These have the response's shape. The paper's filter leaves them empty.
    /// The variance of each received cell's error, noise included, or 0 where it is of no use.
    std::vector<float> errors;
    /// What no basis holds: the leak between symbols, a gain step, interference from one direction.
    std::vector<cf32> corrections;
};

} // namespace gr::fastfade
