// SPDX-License-Identifier: GPL-3.0-or-later
// How a TurboEngine follows a channel symbol by symbol, where pilots are too few to show it.
#include "engine/turbo_engine.h"

#include "dsp/elementwise.h"

namespace gr::fastfade {

void TurboEngine::track(double spread)
{
    // Soft decisions lean towards the prediction, so a filter with the true noise would lag.
    constexpr double noise_share = 0.3;
    constexpr int state_size = 4;
    const EnginePass scope;
    d_spread = spread;
    configure_estimator(state_size);
    const auto noise =
        static_cast<float>(noise_share * d_noise + (d_run.terms > 1 ? ici_power() : 0));
    d_run.terms = 1;
    d_run.noise.assign(d_run.symbols, noise);
    d_observation.reshape(d_run, d_segments, 1);
    cf32 turn = 1;
    for (int n = 0; n < d_run.symbols; ++n) {
        d_estimator.predict(n, d_run);
        if (d_follows_phase && n > 0 && n >= d_run.settled) { // by the pilots, then by all cells
            elementwise().scale(d_run.received[n], turn, d_run.received[n], d_run.fft_len);
            SoftDemapper::forget(*d_layouts[n], n, d_run, d_cells);
            turn *= align_phase(n);
            decide(n);
            turn *= align_phase(n);
        }
        if (n >= d_run.settled)
            decide(n);
        update_residual(d_run, d_ici, n, n + 1);
        d_observation.observe(d_run, d_ici, n, n + 1);
        project(n, n + 1);
        d_estimator.update(n, d_observation);
    }
    ++d_passes;
    d_is_tracked = true;
    drop_runaway_estimate();
}

/// From the symbol's predicted channel alone.
void TurboEngine::decide(int symbol)
{
    SoftDemapper::forget(*d_layouts[symbol], symbol, d_run, d_cells);
    std::copy_n(d_run.received[symbol], d_run.columns(),
                d_run.residual[symbol]); // data means are 0
    d_equaliser.equalise_diagonal(d_run, d_ici, symbol, d_cells);
    d_demapper.soften(*d_layouts[symbol], symbol, priors_of(symbol), 0, d_run, d_cells);
}

/// Turns the received symbol towards what the channel makes of its cells, and returns the turn.
cf32 TurboEngine::align_phase(int symbol)
{
    constexpr float likely_step = 0.2F; // radians
    const Elementwise& row = elementwise();
    cf32* const received = d_run.received[symbol];
    cf32* const expected = d_run.residual[symbol];
    row.multiply(d_run.channel[0][symbol], d_run.mean[symbol], expected, d_run.fft_len);
    const cf32 fit = row.dot(received, expected, d_run.fft_len) +
                     static_cast<float>(d_noise) / (2 * likely_step * likely_step);
    const cf32 turn = std::abs(fit) > 0 ? fit / std::abs(fit) : 1;
    row.scale(received, turn, received, d_run.fft_len);
    return turn;
}

} // namespace gr::fastfade
