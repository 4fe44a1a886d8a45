// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/estimate/mode_estimator.h"
#include "engine/learn/statistics.h"

namespace gr::fastfade {

/// Where a Doppler spectrum lies, in cycles per symbol. The spread is that of the Jakes spectrum
/// which fades as fast: a one-sided spectrum has a centre and half the spread, and a line has none.
struct Doppler {
    double centre = 0;
    double spread = 0;
};

/// A spectrum whose ends are centre -+ spread, in cycles per symbol.
struct DopplerLines {
    double centre;
    double spread;
    Spectrum spectrum;
};

/// The spread of the Jakes spectrum that has this correlation from one symbol to the next.
double jakes_spread(double correlation);

/// One for each antenna, projected on its modes.
using Observations = std::span<const ModeObservation>;

/// Learns the Doppler spectrum from observations of the channel. Slow fading shows in how the
/// modes decorrelate from symbol to symbol. Fast fading, which that aliases, shows in how their
/// power divides among the polynomials within a symbol.
class DopplerLearner
{
public:
    /// \param is_centred whether the centre is known to be within a quarter of a cycle
    explicit DopplerLearner(bool is_centred) : d_is_centred(is_centred) {}

    /// From symbols `first` up to `end`, one in `stride`. The present belief stands where they say
    /// nothing.
    Doppler learn(Observations observations, const Statistics& statistics, const RunShape& shape,
                  int first, int end, int stride = 1);
    /// Where only some symbols show the channel, no lag is to be trusted.
    /// This finds the ends and the shape under which they are likeliest.
    /// \param is_cold whether it begins with `widest`, which is all that they can follow, or with
    /// the present belief
    DopplerLines search(std::span<ModeObservation> observations, const Statistics& statistics,
                        const RunShape& shape, double widest, bool is_cold);
    /// The learnt spread is a root mean square. A few paths in a short run have a ragged spectrum,
    /// whose weak, distant parts a filter of that width would take for noise. This returns a wider
    /// one, up to `most`, where that is clearly likelier, or else a narrower one, if it may.
    double adjust(Observations observations, const Statistics& statistics, const RunShape& shape,
                  double most, bool may_narrow);

private:
    /// Fills the members below, and returns whether there is any signal.
    bool weigh(Observations observations, const Statistics& statistics, int first, int end,
               int stride = 1);
    double likelihood(Observations observations, const Statistics& statistics,
                      const RunShape& shape, double spread, Spectrum spectrum);
    /// The correlation coefficient of the first term, less noise.
    cf32 correlation(int lag) const;
    Doppler from_lags(cf32 first_lag) const;
    Doppler from_terms(const Statistics& statistics, double window_share) const;

    bool d_is_centred;
    int d_symbols = 0;
    int d_terms = 0;
    /// The antennas side by side, weighted so that weak modes count as much as strong ones.
    Terms<cf32> d_coefficients;
    std::array<double, max_terms> d_noise{}; ///< the energy that noise adds to each term
    std::vector<double> d_energy; ///< of the first term less noise, summed up to a symbol
    std::vector<float> d_weights;
    ModeEstimator d_filter;
};

} // namespace gr::fastfade
