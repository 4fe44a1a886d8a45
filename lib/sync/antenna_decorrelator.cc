// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/antenna_decorrelator.h"

namespace gr::fastfade {

AntennaDecorrelator::AntennaDecorrelator(int antennas, const SampleHistory& empty)
    : d_streams(antennas > 1 ? antennas : 0, empty), d_step(antennas, step_len)
{
}

Histories AntennaDecorrelator::follow(Histories antennas)
{
    // Less memory would add noise, and more would lag behind an interferer that fades.
    constexpr double memory_steps = 4;

    if (d_streams.empty())
        return antennas;
    std::array<cf32*, max_antennas> all_rows{};
    const std::span rows(all_rows.data(), antennas.size());
    while (d_streams.front().end() < antennas.front().end()) {
        // A step is always worked on whole, so that its rounding does not depend on the cuts.
        const int64_t done = d_streams.front().end() % step_len;
        const int64_t first = d_streams.front().end() - done;
        const int64_t count = std::min<int64_t>(step_len, antennas.front().end() - first);
        for (size_t a = 0; a < rows.size(); ++a) {
            rows[a] = d_step[static_cast<int>(a)];
            std::memcpy(rows[a], antennas[a].at(first), count * sizeof(cf32));
            std::fill(rows[a] + count, rows[a] + step_len, cf32());
        }
        const AntennaShares shares = d_shares;
        if (count == step_len)
            d_shares.learn(rows, step_len, 1 / memory_steps);
        shares.separate(rows, step_len);
        for (size_t a = 0; a < rows.size(); ++a)
            d_streams[a].append({rows[a] + done, rows[a] + count});
    }
    return d_streams;
}

void AntennaDecorrelator::release(int64_t position)
{
    for (SampleHistory& stream : d_streams)
        stream.release(position);
}

void AntennaDecorrelator::clear()
{
    std::ranges::for_each(d_streams, &SampleHistory::clear);
    d_shares = {};
}

} // namespace gr::fastfade
