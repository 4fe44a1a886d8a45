// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/simulator.h"

#include "channel/kernels.h"
#include "channel/railway.h"
#include "dsp/require.h"

#include <cmath>

namespace gr::fastfade {

constexpr double max_delay_samples = 65536;

ChannelSimulator::ChannelSimulator(const ChannelSettings& settings)
    : d_fading(settings), d_faults(settings.conditions.faults, settings.seed, settings.antenna)
{
    for (const FadingPath& path : settings.paths) {
        // A measured response rings before its first path.
        const bool is_measured = std::holds_alternative<SampledGain>(path.gain);
        require_range("a path's delay in samples", path.delay_samples,
                      is_measured ? -max_delay_samples : 0, max_delay_samples);
        const int whole = static_cast<int>(std::ceil(path.delay_samples - 1e-6));
        const double early = whole - path.delay_samples;
        if (early < 1e-6) {
            d_taps.push_back({{1.0F}, -whole});
        } else {
            const auto weights = sinc_weights(early);
            d_taps.push_back({{weights.begin(), weights.end()}, -whole - sinc_centre});
        }
        int earliest = d_taps.back().first;
        if (const auto* pass = std::get_if<TrainPass>(&path.gain); pass && pass->stations > 1) {
            const double longest = path.delay_samples + longest_train_delay_samples(*pass);
            require_range("a path's delay in samples", longest, 0.0, max_delay_samples);
            d_moving.push_back({static_cast<int>(d_taps.size()) - 1, path.delay_samples, *pass});
            earliest = -static_cast<int>(longest) - sinc_len;
        }
        d_history = std::max<size_t>(d_history, std::max(-earliest, 0));
        d_look_ahead = std::max<size_t>(d_look_ahead, sinc_len / 2 + std::max(-whole, 0));
    }
    d_real.resize(d_history);
    d_imag.resize(d_history);
    d_clock.set_offset_ppm(settings.conditions.clock_offset_ppm);
}

void ChannelSimulator::set_conditions(const ChannelConditions& conditions)
{
    d_fading.set_conditions(conditions);
    d_faults.set_faults(conditions.faults);
    d_clock.set_offset_ppm(conditions.clock_offset_ppm);
}

void ChannelSimulator::push(std::span<const cf32> in, std::vector<cf32>& out)
{
    constexpr size_t chunk_len = 4096; // stays in the cache
    for (size_t start = 0; start < in.size(); start += chunk_len) {
        d_clock.push(in.subspan(start, std::min(chunk_len, in.size() - start)), d_arrived);
        convolve(d_look_ahead, out);
    }
}

void ChannelSimulator::flush(std::vector<cf32>& out)
{
    d_clock.flush(d_arrived);
    convolve(0, out);
}

void ChannelSimulator::move_taps()
{
    for (const MovingPath& moving : d_moving) {
        const double delay =
            moving.least_delay_samples + train_delay_samples(moving.pass, d_fading.travelled());
        const double whole = std::ceil(delay);
        const auto weights = tabled_sinc_weights(whole - delay);
        Tap& tap = d_taps[moving.path];
        tap.weights.assign(weights.begin(), weights.end());
        tap.first = -static_cast<int>(whole) - sinc_centre;
    }
}

void ChannelSimulator::convolve(size_t look_ahead, std::vector<cf32>& out)
{
    const size_t kept = d_real.size();
    const size_t size = kept + d_arrived.size();
    d_real.resize(size + d_look_ahead + sinc_len + max_lanes);
    d_imag.resize(d_real.size());
    for (size_t t = 0; t < d_arrived.size(); ++t) {
        d_real[kept + t] = d_arrived[t].real();
        d_imag[kept + t] = d_arrived[t].imag();
    }
    d_arrived.clear();

    std::array<cf32, Fading::page_len + max_lanes> sum{};
    size_t now = d_history;
    while (now + look_ahead < size) {
        const int count = d_fading.advance(size - look_ahead - now);
        move_taps();
        std::copy_n(d_fading.noise(), count, sum.begin());
        for (int path = 0; path < d_fading.paths(); ++path) {
            const Tap& tap = d_taps[path];
            channel_kernels::add_path(tap.weights, &d_real[now] + tap.first,
                                      &d_imag[now] + tap.first, d_fading.gains(path), count,
                                      sum.data());
        }
        d_faults.apply(std::span(sum).first(count));
        out.insert(out.end(), sum.begin(), sum.begin() + count);
        now += count;
    }
    for (std::vector<float>* part : {&d_real, &d_imag}) {
        part->resize(size);
        part->erase(part->begin(), part->begin() + static_cast<ptrdiff_t>(now - d_history));
    }
}

} // namespace gr::fastfade
