// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/report.h"

#include "dsp/denormals.h"
#include "dsp/elementwise.h"
#include "dsp/stage_clock.h"

#include <cmath>
#include <numbers>

namespace gr::fastfade {
namespace {

/// Below this spread the ICI is 20 dB down, and a first pass mostly leaves it out.
constexpr double slow_spread = 0.07;

/// Root mean square, in samples, from how the response decorrelates over a few carriers.
double delay_spread(const Engine& engine, AntennaRuns runs)
{
    constexpr double turn_across_window = 0.2; // cycles: the correlation is still a parabola
    constexpr int enough_symbols = 24;
    const Elementwise& row = elementwise();
    const RunShape& shape = engine.received().shape();
    const Statistics& statistics = engine.statistics();
    const DelayWindow window =
        statistics.is_given() ? engine.config().delays : statistics.search().possible;
    const int lag =
        std::clamp(static_cast<int>(turn_across_window * shape.fft_len / window.width()), 1,
                   std::max(1, shape.width() / 2));
    const int count = shape.width() - lag;
    double energy = 0;
    double coherent = 0;
    for (const AntennaRun& run : runs) {
        double low = 0;
        double high = 0;
        cf32 correlation = 0;
        for (int n = run.symbols - 1; n >= 0; n -= 1 + run.symbols / enough_symbols) {
            const cf32* const response = run.channel.response[0][n] + shape.begin;
            low += row.energy(response, count);
            high += row.energy(response + lag, count);
            correlation += row.dot(response, response + lag, count);
        }
        energy += std::sqrt(low * high);
        coherent += std::abs(correlation);
    }
    if (!(energy > 0))
        return 0;
    return std::sqrt(2 * std::max(0.0, 1 - coherent / energy)) * shape.fft_len /
           (2 * std::numbers::pi * lag);
}

/// The power that 1 stands for at an antenna.
double unit_of(const Received& received, int antenna)
{
    const double gain = received.gains()[antenna];
    return gain > 0 ? 1 / (gain * gain) : 0;
}

ChannelReport report_with(const Engine& engine, AntennaRuns runs, double spread,
                          const PerAntenna<double>& noise)
{
    constexpr double least_signal = 0.01; // of the received power: less is not told from none
    const Received& received = engine.received();
    ChannelReport report;
    report.antenna_snrs.assign(received.run().antennas, 0.0);
    double snr = 0;
    for (int a = 0; a < received.antennas(); ++a) {
        const double signal = std::max(1 - noise[a], least_signal);
        report.power += signal * unit_of(received, a);
        snr += report.antenna_snrs[received.source(a)] = signal / noise[a];
    }
    report.noise_variance = report.power / snr;
    report.doppler_spread = spread;
    report.doppler_centre = received.centre();
    report.delay_spread = delay_spread(engine, runs);
    report.iterations = engine.passes();
    return report;
}

} // namespace

void append_equalised(const Engine& engine, std::vector<cf32>& equalised)
{
    const RunShape& shape = engine.received().shape();
    for (int n = shape.lead; n < shape.own_end(); ++n)
        for (const int column : shape.layouts[n]->data_columns())
            equalised.push_back(engine.estimate().cells.equalised[n][column]);
}

void append_response(const Engine& engine, std::vector<cf32>& response, int antenna, int port)
{
    const Received& received = engine.received();
    const RunShape& shape = received.shape();
    const double half_turn = std::numbers::pi * received.centre_within() * shape.window_share();
    const double kept = half_turn == 0 ? 1 : std::sin(half_turn) / half_turn;
    const auto gain = static_cast<float>(kept * std::sqrt(unit_of(received, antenna)));
    for (int n = shape.lead; n < shape.own_end(); ++n) {
        response.resize(response.size() + shape.fft_len);
        elementwise().scale(engine.runs()[antenna].response(0, n, port) + shape.begin,
                            gain * phasor(received.centre() * shape.times[n]),
                            &*(response.end() - shape.fft_len + shape.begin), shape.width());
    }
}

void append_detection(Engine& engine, Detection& detection)
{
    const RunShape& shape = engine.received().shape();
    const std::span<const float> llrs = engine.llrs();
    detection.llrs.insert(detection.llrs.end(), llrs.begin(), llrs.end());
    append_equalised(engine, detection.equalised);
    append_response(engine, detection.response);
    const float* llr = llrs.data();
    for (const SymbolLayout* layout :
         std::span(shape.layouts).subspan(shape.lead, shape.own_symbols())) {
        for (const int column : layout->data_columns()) {
            const Constellation& constellation = layout->constellation_at(column);
            int label = 0;
            for (int bit = 0; bit < constellation.bits(); ++bit)
                label |= static_cast<int>(*llr++ > 0) << bit;
            detection.symbols.push_back(constellation.points()[label]);
        }
    }
}

double noise_variance(const Engine& engine)
{
    const Received& received = engine.received();
    double sum = 0;
    for (int a = 0; a < received.antennas(); ++a)
        sum += engine.statistics().noise[a] * unit_of(received, a);
    return sum / received.antennas();
}

ChannelReport report(const Engine& engine)
{
    return report_with(engine, engine.runs(), engine.statistics().spread,
                       engine.statistics().noise);
}

ChannelMeter::ChannelMeter(const EngineConfig& config)
    : d_ici(config.fft_len), d_estimator(d_ici), d_doppler(config.is_centred)
{
}

ChannelReport ChannelMeter::measure(const Engine& engine)
{
    const FlushDenormals flush;
    const InStage stage(Stage::estimate);
    const auto [centre, spread] = measure_doppler(engine);
    const PerAntenna<double> noise = measure_noise(engine, spread);
    const bool is_rough = engine.passes() == 1 && !engine.is_tracked() && !d_runs.empty();
    ChannelReport report = report_with(engine, is_rough ? d_runs : engine.runs(), spread, noise);
    report.doppler_centre +=
        engine.is_tracked() ? centre : 0; // which a tracker leaves in the cells
    return report;
}

/// A first pass observes the preamble with other errors than the rest, and that looks like motion.
Doppler ChannelMeter::measure_doppler(const Engine& engine)
{
    constexpr int fewest_symbols = 6;
    constexpr int enough_symbols = 128;
    const Statistics& statistics = engine.statistics();
    const RunShape& shape = engine.received().shape();
    const bool is_slow_first_pass = engine.passes() == 1 && statistics.spread < slow_spread;
    if (statistics.is_given() || engine.passes() == 0 || engine.has_pilot_gaps() ||
        (!engine.is_tracked() && !is_slow_first_pass))
        return {0, statistics.spread};
    const int end = std::min(shape.symbols, enough_symbols);
    if (engine.is_tracked())
        return d_doppler.learn(engine.observations(), statistics, shape,
                               engine.stride() > 1 ? shape.known - 1 : 1, end, engine.stride());
    if (shape.symbols - shape.known >= fewest_symbols)
        return d_doppler.learn(engine.observations(), statistics, shape, shape.known, end);
    d_estimator.observe(engine.runs(), statistics, 1);
    d_estimator.project(engine.runs(), statistics);
    return d_doppler.learn(d_estimator.observations(), statistics, shape, 0, end);
}

PerAntenna<double> ChannelMeter::measure_noise(const Engine& engine, double spread)
{
    // Of the present noise: as low as the fit has to see. One tap has left all the ICI in that.
    const bool holds_ici = spread >= slow_spread && engine.runs()[0].channel.terms == 1;
    const double sought_share = holds_ici ? 0.004 : 0.015;
    const Statistics& statistics = engine.statistics();
    const RunShape& shape = engine.received().shape();
    PerAntenna<double> noise = statistics.noise;
    d_runs.clear();
    if (shape.known == 0 || engine.has_pilot_gaps() ||
        (engine.start().is_thorough && engine.passes() > 1))
        return noise;

    for (int a = 0; const AntennaRun& run : engine.runs()) {
        SoftChannel& channel = d_channels[a];
        channel.terms = run.channel.terms;
        for (int q = 0; q < channel.terms; ++q) {
            channel.response[q].reshape(shape.known, run.channel.response[q].stride());
            std::copy_n(run.channel.response[q].data(), channel.response[q].size(),
                        channel.response[q].data());
        }
        channel.residual.reshape(shape.known, shape.fft_len);
        channel.diagonal_error = run.channel.diagonal_error;
        channel.ici_error.assign(shape.known, 0.0F);
        channel.column_noise = run.channel.column_noise;
        channel.symbol_noise = run.channel.symbol_noise;
        for (int n = 0; n < shape.known; ++n)
            channel.set_noise(n, std::max(sought_share * noise[a], NoiseLearner::least));
        ++a;
        d_runs.push_back({shape, shape.known, run.received, run.cells, channel});
        update_residual(d_runs.back(), d_ici, 0, shape.known);
    }
    const int terms = statistics.ar_models().terms_needed(
        spread, std::max(sought_share * statistics.least_noise(), NoiseLearner::least),
        engine.config().most_terms);
    d_estimator.observe(d_runs, statistics, terms);
    d_estimator.project(d_runs, statistics);
    d_estimator.estimate(d_runs, statistics, spread, terms, {spread < slow_spread ? 1 : 2});
    for (size_t a = 0; a < d_runs.size(); ++a)
        noise[a] = d_noise.when_known(d_runs[a]);
    return noise;
}

} // namespace gr::fastfade
