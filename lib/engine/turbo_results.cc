// SPDX-License-Identifier: GPL-3.0-or-later
// What a TurboEngine tells of its last pass.
#include "engine/turbo_engine.h"

#include "dsp/elementwise.h"

#include <cmath>
#include <numbers>
#include <utility>

namespace gr::fastfade {

void TurboEngine::llrs(std::vector<float>& llrs)
{
    const InStage stage(Stage::detect);
    llrs.resize(d_first_bit.back());
    for (int n = d_run.settled; n < d_run.symbols; ++n)
        d_demapper.demap(*d_layouts[n], n, priors_of(n), d_cells, llrs.data() + d_first_bit[n]);
}

void TurboEngine::append_equalised(std::vector<cf32>& equalised) const
{
    for (int n = d_run.settled; n < d_run.symbols; ++n)
        for (const int column : d_layouts[n]->data_columns())
            equalised.push_back(d_cells.equalised[n][column]);
}

void TurboEngine::append_response(std::vector<cf32>& response) const
{
    const double half_turn = std::numbers::pi * d_centre_within * d_motions.window_share();
    const double kept = half_turn == 0 ? 1 : std::sin(half_turn) / half_turn;
    const auto gain = static_cast<float>(d_gain > 0 ? kept / d_gain : 0);
    for (int n = d_run.settled; n < d_run.symbols; ++n) {
        response.resize(response.size() + d_run.fft_len);
        elementwise().scale(d_run.channel[0][n] + d_run.begin, gain * phasor(d_centre * n),
                            &*(response.end() - d_run.fft_len + d_run.begin),
                            d_run.end - d_run.begin);
    }
}

/// A first pass observes the preamble with other errors than the rest, and that looks like motion.
void TurboEngine::measure_spread()
{
    constexpr int fewest_symbols = 6;
    constexpr int enough_symbols = 128;
    const bool is_slow_first_pass = d_passes == 1 && is_slow();
    if (!d_modes || (!d_is_tracked && !is_slow_first_pass))
        return;
    int first = d_is_tracked ? 1 : d_run.known;
    if (!d_is_tracked && d_run.symbols - first < fewest_symbols) {
        first = 0;
        d_observation.observe(d_run, d_ici, 0, d_run.symbols);
        project(0, d_run.symbols);
    }
    d_spread = d_doppler
                   .learn(d_observation, first, std::min(d_run.symbols, enough_symbols),
                          d_modes->basis(), d_modes->powers(), d_spread, d_motions)
                   .spread;
}

void TurboEngine::measure()
{
    constexpr double hoped_gain = 0.03;
    const EnginePass scope;
    measure_spread();
    const int known = d_run.known;
    if (known == 0)
        return;
    const int symbols = std::exchange(d_run.symbols, known);
    set_noise(hoped_gain * d_noise);
    std::fill_n(d_run.ici_error.begin(), known, 0.0F);
    update_residual(d_run, d_ici, 0, known);
    d_observation.reshape(d_run, d_segments, terms_needed(1));
    d_observation.observe(d_run, d_ici, 0, known);
    project(0, known);
    estimate(is_slow() ? 1 : 2);

    d_noise = NoiseMeter::when_known(d_run, d_layouts, d_estimator.degrees_of_freedom());
    d_run.symbols = symbols;
}

ChannelReport TurboEngine::report() const
{
    // The delay spread follows from how the response decorrelates over a few carriers.
    const Elementwise& row = elementwise();
    const int span = d_run.end - d_run.begin;
    const int lag = std::clamp(static_cast<int>(0.2 * d_run.fft_len / d_config.delays.width()), 1,
                               std::max(1, span / 2));
    const int every = 1 + d_run.symbols / 24;
    double low = 0;
    double high = 0;
    cf32 correlation = 0;
    for (int n = d_run.symbols - 1; n >= 0; n -= every) {
        const cf32* const response = d_run.channel[0][n] + d_run.begin;
        low += row.energy(response, span - lag);
        high += row.energy(response + lag, span - lag);
        correlation += row.dot(response, response + lag, span - lag);
    }
    const double coherence = std::abs(correlation) / (std::sqrt(low * high) + 1e-30);

    const double unit = d_gain > 0 ? 1 / (static_cast<double>(d_gain) * d_gain) : 0;
    ChannelReport report;
    report.power = std::max(1 - d_noise, 0.01) * unit;
    report.noise_variance = d_noise * unit;
    report.doppler_spread = d_spread;
    report.doppler_centre = d_centre;
    report.delay_spread = low > 0 ? std::sqrt(2 * std::max(0.0, 1 - coherence)) * d_run.fft_len /
                                        (2 * std::numbers::pi * lag)
                                  : 0;
    report.iterations = d_passes;
    return report;
}

} // namespace gr::fastfade
