// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/faults.h"

#include "dsp/elementwise.h"
#include "dsp/require.h"

#include <cmath>
#include <numbers>

namespace gr::fastfade {
namespace {

/// The streams of a seed that come after those of the paths.
constexpr uint64_t impulse_stream = 1000;
constexpr uint64_t first_interferer_stream = 1001;
/// The noise is flat over this share of its bandwidth, and 70 dB down as far beyond it.
constexpr double flat_share = 0.86;

} // namespace

void validate(const ChannelFaults& faults)
{
    require_range<size_t>("the number of interferers", faults.interferers.size(), 0, 64);
    for (const auto& interferer : faults.interferers) {
        require_range("an interferer's frequency", interferer.frequency, -0.5, 0.5);
        if (interferer.bandwidth != 0)
            require_range("an interferer's bandwidth", interferer.bandwidth, 1e-5, 1.0);
        require_range("an interferer's drift", interferer.drift, -1.0, 1.0);
        require_range("an interferer's power", interferer.power, 0.0, 1e30);
    }
    require_range("the impulses' rate", faults.impulses.rate, 0.0, 1.0);
    require_range("an impulse's samples", faults.impulses.samples, 1, 1 << 30);
    require_range("the impulses' power", faults.impulses.power, 0.0, 1e30);
    require_range("a gain step's gain", faults.gain_steps.gain, 0.0, 1e6);
    require(faults.gain_steps.samples > 0, "gain steps must be at least 1 sample apart");
    require_range("the magnitude of q_gain", std::abs(faults.q_gain), 0.0, 1e6);
}

FaultSimulator::FaultSimulator(const ChannelFaults& faults, uint64_t seed, int antenna)
    : d_seed(seed), d_antenna(antenna), d_impulse_turn(phasor(arrival_cycles(impulse_stream))),
      d_impulse_noise(seed, impulse_stream)
{
    set_faults(faults);
}

void FaultSimulator::set_faults(const ChannelFaults& faults)
{
    d_faults = faults;
    std::vector<Source> sources;
    for (const auto& settings : faults.interferers) {
        const size_t index = sources.size();
        const bool goes_on =
            index < d_sources.size() && d_sources[index].settings.bandwidth == settings.bandwidth;
        sources.push_back(goes_on
                              ? std::move(d_sources[index])
                              : make_source(settings.bandwidth, first_interferer_stream + index));
        sources.back().settings = settings;
    }
    d_sources = std::move(sources);
}

/// A plane wave turns by the same angle from each antenna in a row to the next.
double FaultSimulator::arrival_cycles(uint64_t stream) const
{
    constexpr uint64_t direction_streams = 500; // after those of the sources
    std::array<cf32, max_lanes> random;
    NoiseSource(d_seed, stream + direction_streams).fill(random);
    return d_antenna * (std::arg(random.front()) / (2 * std::numbers::pi));
}

FaultSimulator::Source FaultSimulator::make_source(double bandwidth, uint64_t stream) const
{
    Source source{.settings = {}, .noise = {d_seed, stream}, .shaper = {}, .envelope = {}};
    source.phase_cycles = arrival_cycles(stream);
    if (bandwidth > 0) { // and let the filter fill up
        const double reach = source.shaper.emplace(bandwidth, flat_share).reach();
        const auto filling = static_cast<ptrdiff_t>(reach / bandwidth);
        fill_envelope(source, filling);
        source.envelope.erase(source.envelope.begin(), source.envelope.begin() + filling);
    }
    return source;
}

void FaultSimulator::fill_envelope(Source& source, size_t count)
{
    if (!source.shaper)
        source.envelope.resize(count, 1);
    for (std::array<cf32, max_lanes> slow; source.shaper && source.envelope.size() < count;) {
        source.noise.fill(slow);
        source.shaper->push(slow, source.envelope);
    }
}

void FaultSimulator::add_interferer(Source& source)
{
    const auto& settings = source.settings;
    const auto amplitude = static_cast<float>(std::sqrt(settings.power));
    fill_envelope(source, page_len);
    for (int t = 0; t < page_len; ++t) {
        d_page[t] += amplitude * source.envelope[t] * phasor(source.phase_cycles);
        source.phase_cycles += settings.frequency + source.drifted;
        source.drifted += settings.drift;
    }
    source.envelope.erase(source.envelope.begin(), source.envelope.begin() + page_len);
    source.phase_cycles = std::fmod(source.phase_cycles, 1.0);
    source.drifted = settings.drift == 0 ? 0 : std::fmod(source.drifted, 1.0);
}

void FaultSimulator::add_impulses()
{
    const auto& [rate, samples, power] = d_faults.impulses;
    std::array<cf32, page_len> chances;
    std::array<cf32, page_len> values;
    d_impulse_noise.fill(chances);
    d_impulse_noise.fill(values);
    const double least = -std::log(rate); // the power of noise is exponential
    for (int t = 0; t < page_len; ++t) {
        if (std::norm(chances[t]) > least)
            d_impulse_left = samples;
        if (d_impulse_left > 0) {
            d_page[t] += static_cast<float>(std::sqrt(power)) * d_impulse_turn * values[t];
            --d_impulse_left;
        }
    }
}

void FaultSimulator::apply(std::span<cf32> samples)
{
    const auto& steps = d_faults.gain_steps;
    if (d_sources.empty() && d_faults.impulses.rate == 0 && steps.gain == 1 &&
        d_faults.q_gain == 1.0) {
        d_time += std::ssize(samples);
        d_page.fill({});
        return;
    }
    const cf32 q_axis = cf32(0, 1) * cf32(d_faults.q_gain);
    for (cf32& sample : samples) {
        if (d_time % page_len == 0) {
            d_page.fill({});
            for (Source& source : d_sources)
                add_interferer(source);
            if (d_faults.impulses.rate > 0)
                add_impulses();
        }
        sample += d_page[d_time % page_len];
        if (steps.gain != 1 && d_time / steps.samples % 2 != 0)
            sample *= static_cast<float>(steps.gain);
        sample = sample.real() + q_axis * sample.imag();
        ++d_time;
    }
}

} // namespace gr::fastfade
