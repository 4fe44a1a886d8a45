// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/tune/downconverter.h"

#include <cmath>

namespace gr::fastfade {

Downconverter::Downconverter(const Tuning& tuning)
    : d_mixer(-tuning.frequency_offset_hz / tuning.stream_rate())
{
    if (tuning.frequency_offset_hz != 0)
        d_balancer.emplace();
    if (tuning.oversampling() != 1)
        d_resampler.emplace(tuning.oversampling(),
                            tuning.occupied_bandwidth / std::min(tuning.oversampling(), 1.0));
}

uint64_t Downconverter::push(std::span<const cf32> samples, std::vector<cf32>& out)
{
    uint64_t non_finite = 0;
    if (d_balancer)
        samples = d_balancer->process(samples);
    while (!samples.empty()) {
        const size_t count = std::min(samples.size(), d_block.size() - d_filled);
        std::copy_n(samples.data(), count, d_block.data() + d_filled);
        samples = samples.subspan(count);
        d_filled += count;
        if (d_filled == d_block.size())
            non_finite += convert_block(out);
    }
    return non_finite;
}

uint64_t Downconverter::finish(std::vector<cf32>& out)
{
    uint64_t non_finite = 0;
    if (d_filled > 0) {
        // Repeats, not zeros, fill the block: they leave its DC offset as it is.
        for (size_t n = d_filled; n < d_block.size(); ++n)
            d_block[n] =
                std::isfinite(std::norm(d_block[n - d_filled])) ? d_block[n - d_filled] : cf32{};
        non_finite = convert_block(out);
    }
    if (d_resampler)
        d_resampler->finish(out);
    return non_finite;
}

std::optional<double> Downconverter::image_db(int64_t samples_ago) const
{
    return d_balancer ? d_balancer->image_db(d_balancer->position() - samples_ago) : std::nullopt;
}

uint64_t Downconverter::convert_block(std::vector<cf32>& out)
{
    const int non_finite = d_mixer.shift(d_block);
    const auto shifted = std::span<const cf32>(d_block).first(d_filled);
    if (d_resampler)
        d_resampler->push(shifted, out);
    else
        out.insert(out.end(), shifted.begin(), shifted.end());
    d_filled = 0;
    return non_finite;
}

} // namespace gr::fastfade
