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
    /// The same where only some of the first `end` symbols show the channel, `gap` apart at best.
    Doppler learn_across_gaps(Observations observations, const Statistics& statistics,
                              const RunShape& shape, int end, int gap);
    /// The learnt spread is a root mean square. A few paths in a short run have a ragged spectrum,
    /// whose weak, distant parts a filter of that width would take for noise. This returns a wider
    /// one, where that is clearly likelier.
    double widen(Observations observations, const Statistics& statistics, const RunShape& shape);
    /// The same for a long run with known rows `gap` apart. Its lags may miss a weak, fast part by
    /// more than one step shows, so this climbs for as long as the likelihood does not fall.
    double widen_across_gaps(Observations observations, const Statistics& statistics,
                             const RunShape& shape, int gap);

private:
    /// Fills the members below, and returns whether there is any signal.
    bool weigh(Observations observations, const Statistics& statistics, int first, int end,
               int stride = 1);
    double likelihood(Observations observations, const Statistics& statistics,
                      const RunShape& shape, int symbols, double spread);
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
