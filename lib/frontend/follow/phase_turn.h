// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/plane.h"
#include "frontend/follow/measured.h"

#include <array>
#include <complex>

namespace gr::fastfade {

/// What a signal's turn over some lag says of its offsets.
struct MeasuredOffsets {
    Measured carrier; ///< cycles per sample, up to a multiple of 1 / lag
    Measured clock;
    double lag = 1;       ///< in samples
    double time = 0;      ///< the middle of the measurement, in samples from the frame's start
    double coherence = 0; ///< of the signal over that lag
};

/// The phase by which a signal turns over a lag, from its correlation in several rows. A carrier
/// offset turns all parts of the band alike, and a clock offset each by its frequency.
class PhaseTurn
{
public:
    static constexpr int bands = 8;
    using Correlations = std::array<cf32, bands>;

    /// What a row's correlation was taken over.
    struct Stretch {
        double count; ///< of independent values: what the correlation is, where nothing changed
        double lag;
        double time;
        double carrier_offset; ///< that had been taken out
    };
    void add(const Correlations& correlations, const Stretch& stretch);

    double coherence() const { return d_sums.count > 0 ? std::abs(d_sum) / d_sums.count : 0; }
    /// How many times the sum has the power that chance gives it.
    double significance() const { return squared(coherence()) * d_sums.count; }
    /// \param clock_offset that had been taken out
    /// \param width        of all the bands together, in cycles per sample
    MeasuredOffsets offsets(double clock_offset, double width) const;

private:
    Measured cycles() const;
    Measured slope(double cycles_variance) const;

    std::array<std::complex<double>, bands> d_bands{};
    std::complex<double> d_sum;
    std::complex<double> d_squares;
    double d_norms = 0;
    Stretch d_sums{}; ///< the others weighted by their counts
    int d_rows = 0;
};

} // namespace gr::fastfade
