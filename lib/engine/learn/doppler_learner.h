// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/estimate/mode_observation.h"
#include "engine/model/motion.h"

namespace gr::fastfade {

/// Where a Doppler spectrum lies, in cycles per symbol. The spread is that of the Jakes spectrum
/// which fades as fast: a one-sided spectrum has a centre and half the spread, and a line has none.
struct Doppler {
    double centre = 0;
    double spread = 0;
};

/// The spread of the Jakes spectrum that has this correlation from one symbol to the next.
double jakes_spread(double correlation);

/// Learns the Doppler spectrum from observations of the channel. Slow fading shows in how the
/// modes decorrelate from symbol to symbol. Fast fading, which that aliases, shows in how their
/// power divides among the polynomials within a symbol.
class DopplerLearner
{
public:
    /// \param is_centred whether the centre is known to be within a quarter of a cycle
    explicit DopplerLearner(bool is_centred) : d_is_centred(is_centred) {}

    /// From symbols `first` up to `end`. `spread` is the present belief, which stands where they
    /// say nothing.
    Doppler learn(const ModeObservation& observation, int first, int end, const ModeBasis& basis,
                  std::span<const float> powers, double spread, MotionTable& motions);

private:
    /// The correlation coefficient of the first term, less noise.
    cf32 correlation(int lag) const;
    Doppler from_lags(cf32 first_lag) const;
    Doppler from_terms(int terms, double spread, MotionTable& motions) const;

    bool d_is_centred;
    int d_symbols = 0;
    Terms<cf32> d_coefficients; ///< weighted, so that weak modes count as much as strong ones
    std::array<double, max_terms> d_noise{}; ///< the energy that noise adds to each term
    std::vector<double> d_energy; ///< of the first term less noise, summed up to a symbol
    std::vector<float> d_weights;
};

} // namespace gr::fastfade
