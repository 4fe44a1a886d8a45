// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/run_channel.h"

#include "dsp/elementwise.h"
#include "dsp/statistics.h"

#include <ranges>

namespace gr::fastfade {
namespace {

/// What brings a symbol's estimate back to the scale of the samples. A step of the radio's gain
/// stays in a sounding, as a sudden fade looks the same.
float scale_of(const Received& received, int antenna, int symbol)
{
    const int size = received.shape().fft_len;
    float gain = received.gains()[antenna];
    for (const GainStep& step : received.corrections.gain_steps) {
        const int since = symbol - step.first;
        if (step.antenna != antenna || since < 0)
            continue;
        gain *= since < step.factors.rows()
                    ? elementwise().sum(step.factors[since], size) / static_cast<float>(size)
                    : 1 / step.gain;
    }
    return gain > 0 ? 1 / gain : 0;
}

/// \param values [rows, antennas, ports, width]
void copy_term(const Engine& engine, int term, const RunChannel& channel, std::vector<cf32>& values)
{
    const Received& received = engine.received();
    const RunShape& shape = received.shape();
    const size_t antenna_size = static_cast<size_t>(channel.ports) * channel.width;
    values.assign(antenna_size * channel.antennas * channel.rows, cf32());
    for (int row = 0; row < channel.rows; ++row) {
        const int symbol = shape.lead + row;
        const cf32 turn = phasor(received.centre() * shape.times[symbol]);
        const auto place = [&](int antenna, int port) {
            return &values[antenna_size * (row * channel.antennas + antenna) +
                           static_cast<size_t>(port) * channel.width];
        };
        for (int port = 0; port < channel.ports; ++port) {
            for (int a = 0; a < received.antennas(); ++a)
                elementwise().scale(engine.runs()[a].response(term, symbol, port) + shape.begin,
                                    turn * scale_of(received, a, symbol),
                                    place(received.source(a), port), channel.width);
            // What nulled an interferer has mixed the antennas' channels.
            for (const Coupling& coupling : received.couplings() | std::views::reverse)
                for (int k = 0; k < channel.width; ++k)
                    place(coupling.to, port)[k] +=
                        coupling.factors[shape.begin + k] * place(coupling.from, port)[k];
        }
    }
}

} // namespace

void RunChannel::take(const Engine& engine)
{
    const Received& received = engine.received();
    const RunShape& shape = received.shape();
    rows = shape.own_symbols();
    antennas = received.run().antennas;
    ports = shape.ports;
    begin_column = shape.begin;
    width = shape.width();
    shift = received.centre() / (shape.fft_len + shape.cp_len);
    shift_within = received.centre_within() / (shape.fft_len + shape.cp_len);
    copy_term(engine, 0, *this, means);
    slopes.clear();
    if (engine.runs().front().channel.terms > 1)
        copy_term(engine, 1, *this, slopes);

    // The smoother knows nothing of what its modes leave out: see ModeBasis. The power is 1.
    constexpr float model_error = 1e-5F;
    errors.assign(static_cast<size_t>(rows) * antennas * ports, 0.0F);
    for (int a = 0; a < received.antennas(); ++a) {
        for (int row = 0; row < rows; ++row)
            for (int port = 0; port < ports; ++port)
                errors[(row * antennas + received.source(a)) * ports + port] =
                    (engine.runs()[a].channel.diagonal_error[shape.lead + row][port] +
                     model_error) *
                    squared(scale_of(received, a, shape.lead + row));
    }
}

void RunChannel::take(const Detection& detection, int fft_len, int first_column, int end_column)
{
    rows = static_cast<int>(detection.response.size() / fft_len);
    antennas = ports = 1;
    begin_column = first_column;
    width = end_column - first_column;
    shift = shift_within = 0;
    means.clear();
    slopes.clear();
    for (auto row = detection.response.begin(); row != detection.response.end(); row += fft_len)
        means.insert(means.end(), row + first_column, row + end_column);
    errors.assign(rows, static_cast<float>(detection.report.noise_variance));
}

} // namespace gr::fastfade
