// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/fading.h"

#include "channel/faults.h"
#include "channel/kernels.h"
#include "dsp/require.h"

#include <cmath>
#include <numbers>

namespace gr::fastfade {
namespace {

/// Of the streams of the seed that are this antenna's own: the noise's, and then one for each path.
uint64_t first_stream(const ChannelSettings& settings)
{
    constexpr uint64_t streams_per_antenna = 2000; // clear of the faults', which they share
    require_range("antenna", settings.antenna, 0, 255);
    return streams_per_antenna * settings.antenna;
}

} // namespace

void ChannelConditions::validate() const
{
    require_range("doppler", doppler, 0.0, 0.1);
    require_range("carrier_offset", carrier_offset, -0.5, 0.5);
    require_range("clock_offset_ppm", clock_offset_ppm, -1e4, 1e4);
    require_range("noise_variance", noise_variance, 0.0, 1e30);
    fastfade::validate(faults);
}

Fading::Fading(const ChannelSettings& settings)
    : d_noise_source(settings.seed, first_stream(settings)), d_offset_turns(page_len),
      d_noise(page_len)
{
    require_range<size_t>("the number of paths", settings.paths.size(), 1, 256);
    for (const FadingPath& path : settings.paths)
        d_paths.emplace_back(
            path, NoiseSource(settings.seed, first_stream(settings) + d_paths.size() + 1));
    d_gains.reset(paths(), page_len + max_lanes);
    set_conditions(settings.conditions);
}

void Fading::set_conditions(const ChannelConditions& conditions)
{
    conditions.validate();
    d_conditions = conditions;
    for (int t = 0; t < page_len; ++t)
        d_offset_turns[t] =
            cf32(std::polar(1.0, 2 * std::numbers::pi * conditions.carrier_offset * t));
}

int Fading::advance(size_t wanted)
{
    if (d_end == page_len) {
        fill_page();
        d_end = 0;
    }
    d_start = d_end;
    d_end += static_cast<int>(std::min<size_t>(wanted, page_len - d_start));
    return d_end - d_start;
}

void Fading::fill_page()
{
    const cf32 offset(std::polar(1.0, 2 * std::numbers::pi * d_offset_cycles));
    const bool turned = d_conditions.carrier_offset != 0 || d_offset_cycles != 0;
    for (int path = 0; path < paths(); ++path) {
        d_paths[path].generate(d_conditions.doppler, page_len, d_gains[path]);
        if (turned)
            channel_kernels::rotate(offset, d_offset_turns.data(), page_len, d_gains[path]);
    }
    d_offset_cycles = std::fmod(d_offset_cycles + d_conditions.carrier_offset * page_len, 1.0);
    d_travelled = d_travelled_by_next_page + d_conditions.doppler * page_len / 2;
    d_travelled_by_next_page += d_conditions.doppler * page_len;

    if (d_conditions.noise_variance == 0) {
        d_noise_source.skip(page_len);
        std::ranges::fill(d_noise, cf32());
        return;
    }
    d_noise_source.fill(d_noise);
    const auto deviation = static_cast<float>(std::sqrt(d_conditions.noise_variance));
    for (cf32& value : d_noise)
        value *= deviation;
}

} // namespace gr::fastfade
