// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/cells/estimate.h"

#include <cmath>
#include <complex>
#include <numbers>

namespace gr::fastfade {

/// What is left of the carrier and clock offsets at some placement.
struct Residuals {
    Measured carrier_offset; ///< cycles per sample
    Measured clock_offset;
    double lag = 1;       ///< the carrier offset is known up to a multiple of 1 / lag
    double coherence = 0; ///< of the signal over that many samples
};

/// The phase by which a signal turns over a fixed lag, from its correlation in several rows.
class PhaseTurn
{
public:
    /// \param energy what the correlation would be, were the two stretches the same
    /// \param count  the independent samples in it
    void add(std::complex<double> correlation, double energy, double count)
    {
        d_sum += correlation;
        d_squares += correlation * correlation;
        d_norms += std::norm(correlation);
        d_energy += energy;
        d_count += count;
        ++d_terms;
    }

    std::complex<double> sum() const { return d_sum; }
    double coherence() const { return d_energy > 0 ? std::abs(d_sum) / d_energy : 0; }
    /// How many times the sum has the power that chance gives it.
    double significance() const { return squared(coherence()) * d_count; }

    /// In cycles. Its variance is what noise explains, or the rows' scatter where fading adds more.
    Measured cycles() const
    {
        constexpr double significant = 6; // times the power that chance gives the sum
        constexpr double most_coherent = 0.97;
        const double square = std::min(squared(coherence()), most_coherent);
        if (square * d_count < significant)
            return {};
        const double across = (d_norms - (d_squares * std::conj(d_sum) / d_sum).real()) / 2;
        const double scatter =
            d_terms > 1 ? across / std::norm(d_sum) * d_terms / (d_terms - 1) : 0;
        const double variance = std::max((1 - square) / (2 * square * d_count), scatter);
        return {std::arg(d_sum) / (2 * std::numbers::pi), variance / squared(2 * std::numbers::pi)};
    }

private:
    std::complex<double> d_sum;
    std::complex<double> d_squares;
    double d_norms = 0;
    double d_energy = 0;
    double d_count = 0;
    int d_terms = 0;
};

} // namespace gr::fastfade
