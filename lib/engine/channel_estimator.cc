// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/channel_estimator.h"

namespace gr::fastfade {

void ChannelEstimator::observe(AntennaRuns runs, const Statistics& statistics, int terms)
{
    d_antennas = runs.size();
    for (size_t a = 0; a < d_antennas; ++a) {
        d_observations[a].reshape(runs[a], statistics.segments(), terms);
        d_observations[a].observe(runs[a], d_ici, 0, runs[a].symbols);
    }
}

void ChannelEstimator::project(AntennaRuns runs, const Statistics& statistics)
{
    for (int a = 0; a < std::ssize(runs); ++a)
        d_observations[a].project(statistics.modes(a).basis, d_observations[a].terms(), 0,
                                  runs[a].symbols);
}

void ChannelEstimator::estimate(AntennaRuns runs, const Statistics& statistics, double spread,
                                int terms, Descent descent)
{
    // The state has one term more than is wanted, to predict those from. Unless the channel is
    // nearly still, a first-order filter needs its curvature too.
    constexpr double nearly_still = 0.005;
    const int state_size = std::max(terms + 1, spread > nearly_still ? statistics.least_state : 2);
    for (int a = 0; a < std::ssize(runs); ++a)
        d_estimators[a].estimate(d_observations[a],
                                 {statistics.modes(a), statistics.ar_models(), spread, state_size},
                                 terms, descent, d_ici, runs[a]);
}

void ChannelEstimator::predict(AntennaRuns runs, const Statistics& statistics, int symbol,
                               bool keeps_estimate)
{
    constexpr int state_size = 4; // a prediction needs more terms than a smoother does
    d_antennas = runs.size();
    for (int a = 0; a < std::ssize(runs); ++a) {
        if (symbol == 0)
            d_observations[a].reshape(runs[a], statistics.segments(), 1);
        d_estimators[a].predict(
            {statistics.modes(a), statistics.ar_models(), statistics.spread, state_size}, symbol,
            runs[a]);
        if (!keeps_estimate)
            d_estimators[a].expand_prediction(symbol, runs[a]);
    }
}

void ChannelEstimator::update(AntennaRuns runs, const Statistics& statistics, int symbol)
{
    for (int a = 0; a < std::ssize(runs); ++a) {
        update_residual(runs[a], d_ici, symbol, symbol + 1);
        d_observations[a].observe(runs[a], d_ici, symbol, symbol + 1);
        d_observations[a].project(statistics.modes(a).basis, 1, symbol, symbol + 1);
        d_estimators[a].update(symbol, d_observations[a]);
    }
}

} // namespace gr::fastfade
