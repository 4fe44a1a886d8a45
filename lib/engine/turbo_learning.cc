// SPDX-License-Identifier: GPL-3.0-or-later
// How a TurboEngine learns the channel's statistics.
#include "engine/turbo_engine.h"

#include "dsp/elementwise.h"

#include <cmath>
#include <numbers>
#include <utility>

namespace gr::fastfade {

void TurboEngine::study()
{
    constexpr int rounds = 4;
    constexpr Descent thorough{20};
    const EnginePass scope;
    if (!d_modes || needs_tracking())
        return;
    d_observation.reshape(d_run, d_segments, 1); // pilots alone hardly show the higher terms
    for (int round = 0; round < rounds; ++round) {
        d_observation.observe(d_run, d_ici, 0, d_run.symbols);
        d_modes->fit(d_observation, d_run.symbols, d_config.likely_delays);
        learn_doppler(d_run.symbols);
        widen_spread();
        const int terms = terms_needed();
        configure_estimator(std::max(terms + 1, 3));
        d_estimator.estimate(d_observation, terms, thorough, d_ici, d_run);
        set_noise(d_noise_meter.before_decisions(d_run, d_layouts, d_ici, d_noise,
                                                 d_estimator.degrees_of_freedom()));
    }
    equalise();
}

void TurboEngine::remember()
{
    if (d_modes)
        d_modes->remember();
    d_usual_centre = d_centre;
}

void TurboEngine::forget()
{
    if (d_modes)
        d_modes->forget();
}

void TurboEngine::learn_doppler(int symbols)
{
    const Doppler doppler = d_doppler.learn(d_observation, 0, symbols, d_modes->basis(),
                                            d_modes->powers(), d_spread, d_motions);
    d_spread = doppler.spread;
    if (std::abs(doppler.centre) > 0.2 * d_spread)
        shift(doppler.centre);
}

/// The learnt spread is a root mean square. A few paths in a short run have a ragged spectrum,
/// whose weak, distant parts a filter of that width would take for noise.
void TurboEngine::widen_spread()
{
    constexpr double step = 1.4;
    const double unresolved = 0.1 / d_run.symbols;
    const double aliased = d_observation.terms() == 1 ? 0.4 : MotionTable::most_spread;
    const double widest = std::min(3 * (d_spread + unresolved + std::abs(d_centre)), aliased);
    const double least_gain = 3 + 0.1 * d_run.symbols * d_segments.count; // nats
    const auto likelihood = [&](double spread) {
        const double kept = std::exchange(d_spread, spread);
        configure_estimator(std::max(d_observation.terms() + 1, 3));
        d_spread = kept;
        return d_estimator.likelihood(d_observation, d_run.symbols);
    };
    double best = likelihood(d_spread);
    while (d_spread < widest) {
        const double wider = std::max(step * d_spread, unresolved);
        const double gain = likelihood(wider) - best;
        if (!(gain > least_gain))
            return;
        best += gain;
        d_spread = wider;
    }
}

/// Takes the centre of the Doppler spectrum, and with it any carrier offset, out of the received
/// cells and the observation. What is left needs fewer terms and a slower filter.
void TurboEngine::shift(double centre)
{
    const Elementwise& row = elementwise();
    if (centre == 0)
        return;
    Terms<cf32>& observed = d_observation.coefficients();
    d_centre += centre;
    const double carriers = (d_centre - d_centre_within) * d_motions.window_share();
    const double slope = 2 * std::numbers::pi * carriers / std::sqrt(12.0);
    const bool within = slope * slope > 0.02 * d_noise;
    if (within)
        d_centre_within = d_centre;
    for (int n = 0; n < d_run.symbols; ++n) {
        const cf32 turn = phasor(-centre * n);
        row.scale(d_run.received[n], turn, d_run.received[n], d_run.fft_len);
        for (int q = 0; q < d_observation.terms(); ++q)
            row.scale(observed[q][n], turn, observed[q][n], observed[q].stride());
        if (within)
            d_ici.shift(d_run.received[n], carriers);
        if (within && d_observation.terms() > 1)
            row.add_scaled(observed[1][n], observed[0][n], {0, static_cast<float>(-slope)},
                           observed[1][n], observed[1].stride());
    }
}

} // namespace gr::fastfade
