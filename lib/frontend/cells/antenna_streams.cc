// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/cells/antenna_streams.h"

#include "dsp/elementwise.h"

namespace gr::fastfade {

constexpr int level_block_len = 64;

AntennaStreams::AntennaStreams(int antennas)
    : d_histories(antennas, SampleHistory(level_block_len, 0, 0))
{
}

size_t AntennaStreams::append(const cf32* samples, size_t count, size_t pitch)
{
    size_t replaced = 0;
    for (int antenna = 0; antenna < antennas(); ++antenna)
        replaced += d_histories[antenna].append({samples + antenna * pitch, count});
    return replaced;
}

void AntennaStreams::clear()
{
    for (SampleHistory& history : d_histories)
        history.clear();
    d_released = 0;
    d_is_closed = false;
}

void AntennaStreams::release(int64_t position)
{
    d_released = std::clamp(position, d_released, end());
    for (SampleHistory& history : d_histories)
        history.release(d_released);
}

void AntennaStreams::mix(int antenna, int64_t first, cf32 offset, cf32 gain,
                         std::span<const cf32> mixer, cf32* out) const
{
    const int64_t count = std::ssize(mixer);
    const int64_t from = std::clamp<int64_t>(d_released - first, 0, count);
    const int64_t to = std::clamp<int64_t>(end() - first, from, count);
    std::fill(out, out + from, cf32());
    if (to > from)
        elementwise().mix(d_histories[antenna].at(first + from), offset, gain, &mixer[from],
                          out + from, static_cast<int>(to - from));
    std::fill(out + to, out + count, cf32());
}

AntennaStreams::Level AntennaStreams::level(int antenna, int64_t first, int64_t last) const
{
    const int64_t end_block = std::min(last, end()) / level_block_len;
    const int64_t blocks = end_block - std::max(first, d_released) / level_block_len;
    if (blocks <= 0)
        return {};
    const SampleSums sums = d_histories[antenna].sums(end_block, static_cast<int>(blocks));
    const auto count = static_cast<float>(blocks * level_block_len);
    const cf32 mean = sums.sum / count;
    return {mean, std::max(0.0F, sums.energy / count - std::norm(mean)), count};
}

} // namespace gr::fastfade
