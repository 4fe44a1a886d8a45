// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/symbols/window_rotation.h"

#include "dsp/elementwise.h"

#include <cmath>
#include <numbers>

namespace gr::fastfade {
namespace {

/// Rows of the working memory.
namespace work {
enum Row : uint8_t { scratch, level, slope, predicted, residual, derivative, rows };
}

} // namespace

WindowRotation::WindowRotation(int fft_len)
    : d_fft(fft_len), d_ramps(max_antennas, fft_len), d_turns(fft_len), d_tone(fft_len),
      d_work(work::rows, fft_len)
{
    for (int k = 0, carrier = -(fft_len / 2); k < fft_len; ++k, ++carrier)
        d_turns[k] = static_cast<float>(2 * std::numbers::pi * carrier / fft_len);
    set({});
}

void WindowRotation::set(const Samples& samples)
{
    const int lowest_carrier = -(d_fft.size() / 2);
    d_samples = samples;
    d_symbols = 0;
    for (int a = 0; a < max_antennas; ++a) {
        const double step = samples[a] / d_fft.size();
        fill_phasor(step * lowest_carrier, step, d_ramps[a], d_fft.size());
    }
}

Run WindowRotation::undo(const Run& block)
{
    if (d_samples == Samples{})
        return block;
    const int size = d_fft.size();
    d_cells.resize(static_cast<size_t>(block.antennas) * block.symbols() * size);
    cf32* out = d_cells.data();
    for (int a = 0; a < block.antennas; ++a)
        for (int n = 0; n < block.symbols(); ++n, out += size)
            elementwise().multiply_conj(d_ramps[a], block.row(n, a), out, size);
    return {block.layouts, d_cells, block.antennas, block.cp_lens};
}

void WindowRotation::redo(int antenna, cf32* row) const
{
    if (d_samples[antenna] != 0)
        elementwise().multiply(d_ramps[antenna], row, row, d_fft.size());
}

WindowRotation::Samples WindowRotation::estimate(const Engine& engine)
{
    constexpr int enough_symbols = 16; // to show a jump that is as strong as the noise, twice over
    const Received& received = engine.received();
    const RunShape& shape = received.shape();
    const bool is_still = engine.runs()[0].channel.terms == 1 && received.centre_within() == 0;
    if (is_still || !received.couplings().empty())
        return d_samples;
    const int antennas = received.run().antennas;
    for (int a = 0; d_symbols == 0 && a < antennas; ++a) {
        d_sums[a].jumps.assign(shape.fft_len, {});
        d_sums[a].fraction = {};
        d_sums[a].residual = 0;
    }
    const double frequency = received.centre_within() * shape.window_share() / shape.fft_len;
    fill_phasor(frequency * (1 - shape.fft_len) / 2, frequency, d_tone.data(), shape.fft_len);
    const int step = std::max(1, shape.own_symbols() / enough_symbols);
    for (int n = shape.lead; n < shape.own_end(); n += step) {
        // Silence has no residual to beat, so any rotation would pass.
        if (elementwise().energy(received.run().row(n, received.source(0)), shape.fft_len) == 0)
            continue;
        for (int a = 0; a < received.antennas(); ++a)
            add_symbol(engine, a, n);
        ++d_symbols;
    }
    Samples samples = d_samples;
    if (d_symbols < enough_symbols)
        return samples;
    for (int a = 0; a < antennas; ++a)
        samples[a] += further_rotation(d_sums[a]);
    d_symbols = 0;
    return samples;
}

/// The gain is taken as a straight line, since the higher polynomials bend towards the jump. This
/// leaves in the working memory the signals that its level and its rise over half a window carry.
void WindowRotation::predict(const SoftChannel& channel, int symbol, const cf32* sent,
                             cf32* samples)
{
    const Elementwise& row = elementwise();
    const int size = d_fft.size();
    cf32* const scratch = d_work[work::scratch];
    cf32* const level = d_work[work::level];
    cf32* const slope = d_work[work::slope];
    row.multiply(channel.response[0][symbol], sent, scratch, size);
    d_fft.inverse(scratch, level);
    if (channel.terms > 1)
        row.multiply(channel.response[1][symbol], sent, scratch, size);
    row.scale(scratch, channel.terms > 1 ? std::numbers::sqrt3_v<float> : 0, scratch, size);
    d_fft.inverse(scratch, slope);
    for (int t = 0; t < size; ++t)
        samples[t] = d_tone[t] * (level[t] + static_cast<float>(2 * t + 1 - size) /
                                                 static_cast<float>(size) * slope[t]);
}

void WindowRotation::add_symbol(const Engine& engine, int antenna, int symbol)
{
    const Elementwise& row = elementwise();
    const Received& received = engine.received();
    const AntennaRun& run = engine.runs()[antenna];
    const int size = d_fft.size();
    Sums& sums = d_sums[received.source(antenna)];
    cf32* const scratch = d_work[work::scratch];
    cf32* const predicted = d_work[work::predicted];
    cf32* const residual = d_work[work::residual];
    cf32* const derivative = d_work[work::derivative];

    // From the run's own cells: the engine may have taken a part of the jump for a leak.
    row.scale(received.run().row(symbol, received.source(antenna)),
              received.gains()[antenna] * phasor(-received.centre() * run.shape.times[symbol]),
              scratch, size);
    d_fft.inverse(scratch, residual);
    predict(run.channel, symbol, run.cells.mean[symbol], predicted);
    row.add_scaled(residual, predicted, -1.0F, residual, size);
    sums.residual += row.energy(residual, size);
    for (int t = 0; t < size; ++t) {
        const cf32 level = d_work[work::level][t];
        const cf32 slope = d_work[work::slope][t];
        const cf32 jump = d_tone.back() * (level + slope) - d_tone.front() * (level - slope);
        sums.jumps[t].correlation += (residual[t] * std::conj(jump)).real();
        sums.jumps[t].energy += std::norm(jump);
    }

    // The estimate has taken up the ramp R as a delay, so the signal is R H R^-1 x. With the turns
    // K, its derivative is j (K H - H K) x.
    d_fft.forward(predicted, scratch);
    row.weigh(scratch, d_turns.data(), scratch, size);
    d_fft.inverse(scratch, derivative);
    row.weigh(run.cells.mean[symbol], d_turns.data(), predicted, size);
    predict(run.channel, symbol, predicted, predicted);
    row.add_scaled(predicted, derivative, -1 / static_cast<float>(size), derivative, size);
    sums.fraction.correlation -= row.dot(derivative, residual, size).imag();
    sums.fraction.energy += row.energy(derivative, size);
}

/// The one that lowers the squared error most, or 0 where none is worth a new start.
double WindowRotation::further_rotation(const Sums& sums) const
{
    constexpr double least_nats = 20;    // which chance gives once in a billion tries
    constexpr double least_share = 0.02; // of the residual: less costs under 0.1 dB
    // Wrong decisions on 64-QAM hide three quarters of a jump. The gain's curvature shows as less.
    constexpr double least_height = 0.2;
    const int size = d_fft.size();
    const double least = sums.residual * std::max(least_share, least_nats / (d_symbols * size));
    const auto gain_of = [](Match match, double height) {
        return height * (2 * match.correlation - height * match.energy);
    };

    // With whole samples, the last of the window are a jump too low, or the first too high. Poor
    // decisions also flatten the gain's slope, so that is fitted along with each.
    const auto place = [&](int t) { return (t + 0.5) / size - 0.5; };
    Match slope;
    for (int t = 0; t < size; ++t) {
        slope.correlation += place(t) * sums.jumps[t].correlation;
        slope.energy += place(t) * place(t) * sums.jumps[t].energy;
    }
    if (slope.energy <= 0 || sums.fraction.energy <= 0)
        return 0;
    double best = least;
    int whole = 0;
    for (const int sign : {-1, 1}) {
        Match wrapped;
        double overlap = 0;
        for (int count = 1; count <= size / 4; ++count) {
            const int t = sign > 0 ? size - count : count - 1;
            wrapped.correlation -= sign * sums.jumps[t].correlation;
            wrapped.energy += sums.jumps[t].energy;
            overlap -= sign * place(t) * sums.jumps[t].energy;
            const Match own{wrapped.correlation - overlap * slope.correlation / slope.energy,
                            wrapped.energy - overlap * overlap / slope.energy};
            if (own.energy <= 0 || own.correlation <= least_height * own.energy)
                continue;
            if (const double gain = gain_of(own, std::min(own.correlation / own.energy, 1.0));
                gain > best) {
                best = gain;
                whole = sign * count;
            }
        }
    }
    if (std::abs(whole) > 1)
        return whole;
    // Half a sample looks like a whole one of half the height. A whole one shows no fraction.
    constexpr double share_to_halve = 0.25; // of the threshold, as one of the two is there
    const double step = std::clamp(sums.fraction.correlation / sums.fraction.energy, -0.5, 0.5);
    const double gain = gain_of(sums.fraction, step);
    if (whole * step > 0 && gain > least * share_to_halve)
        return whole / 2.0;
    return gain > least ? step : whole;
}

} // namespace gr::fastfade
