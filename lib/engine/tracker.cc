// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tracker.h"

#include "dsp/elementwise.h"

namespace gr::fastfade {

void Tracker::track(Received* turned, int estimated)
{
    // Soft decisions lean towards the prediction, so a filter with the true noise would lag.
    constexpr double noise_share = 0.3;
    const RunShape& shape = runs[0].shape;
    for (int a = 0; const AntennaRun& run : runs) {
        const double ici = run.channel.terms > 1 ? statistics.ici_power() : 0;
        run.channel.terms = 1;
        for (int n = 0; n < shape.symbols; ++n)
            run.channel.set_noise(n, noise_share * statistics.noise[a] + ici);
        ++a;
    }
    cf32 turn = 1;
    for (int n = 0; n < shape.symbols; ++n) {
        if (n >= shape.known && (n + 1 - shape.known) % stride != 0) {
            hold(n);
            continue;
        }
        const bool keeps_estimate = n < estimated;
        estimator.predict(runs, statistics, n, keeps_estimate);
        if (turned != nullptr && n > 0) { // by the pilots, then by all cells
            turned->turn(n, turn);
            SoftDemapper::forget(shape, n, cells);
            turn *= align_phase(n, *turned);
            detector.decide(runs, n, cells);
            turn *= align_phase(n, *turned);
        }
        detector.decide(runs, n, cells);
        estimator.update(runs, statistics, n);
    }
    for (ModeObservation& observation : estimator.observations()) // for whoever learns from them
        observation.scale_noise(1 / noise_share);
}

void Tracker::hold(int symbol)
{
    for (const AntennaRun& run : runs) {
        SoftChannel& channel = run.channel;
        std::copy_n(channel.response[0][symbol - 1], channel.response[0].stride(),
                    channel.response[0][symbol]);
        std::copy_n(run.received[symbol], run.shape.columns(), channel.residual[symbol]);
        channel.diagonal_error[symbol] = channel.diagonal_error[symbol - 1];
    }
    detector.equalise_alone(runs, symbol, cells);
}

/// Turns the received symbol towards what the channel makes of its cells, and returns the turn.
cf32 Tracker::align_phase(int symbol, Received& received)
{
    constexpr float likely_step = 0.2F; // radians from one symbol to the next, for a poor radio
    const Elementwise& row = elementwise();
    cf32 fit = 1 / (2 * likely_step * likely_step);
    for (int a = 0; const AntennaRun& run : runs) {
        cf32* const expected = run.channel.residual[symbol];
        const SentCells sent = run.sent(symbol);
        const auto noise = static_cast<float>(statistics.noise[a++]);
        for (int port = 0; port < sent.ports; ++port) {
            row.multiply(run.response(0, symbol, port), sent.mean[port], expected,
                         run.shape.fft_len);
            fit += row.dot(run.received[symbol], expected, run.shape.fft_len) / noise;
        }
    }
    const cf32 turn = std::abs(fit) > 0 ? fit / std::abs(fit) : 1;
    received.turn(symbol, turn);
    return turn;
}

} // namespace gr::fastfade
