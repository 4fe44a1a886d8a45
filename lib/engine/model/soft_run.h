// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/gemm.h"

#include <array>
#include <vector>

namespace gr::fastfade {

/// The most polynomials that the iterative receiver expands a gain in.
constexpr int max_terms = 7;

/// A row for each symbol and basis function: `planes[q][n]`.
template <typename T>
using Terms = std::array<Plane<T>, max_terms>;

/// What the iterative receiver believes about a run of symbols: the estimator and the detector
/// each refine their part from the other's. Rows are by column, and scaled to a channel of about
/// unit power.
struct SoftRun {
    int fft_len = 0;
    int symbols = 0;
    int settled = 0;           ///< this many symbols at the start were decided in an earlier run
    int known = 0;             ///< this many at the start are settled, or carry no data
    int begin = 0;             ///< the first column in use
    int end = 0;               ///< one past the last
    AlignedVector<float> used; ///< 1 on the columns that carry anything, else 0

    Plane<cf32> received;
    Plane<cf32> mean; ///< of each sent cell
    Plane<float> variance;

    int terms = 1;        ///< Legendre polynomials in the channel
    Terms<cf32> channel;  ///< the frequency response that goes with each
    Plane<cf32> residual; ///< received - channel * mean

    /// For each symbol: the noise, and the estimate's mean square error on and off the diagonal.
    std::vector<float> noise;
    std::vector<float> diagonal_error;
    std::vector<float> ici_error;

    int columns() const { return padded(fft_len); }
};

} // namespace gr::fastfade
