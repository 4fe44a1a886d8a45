// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/antennas/antenna_decorrelator.h"

namespace gr::fastfade {

AntennaDecorrelator::AntennaDecorrelator(int antennas)
    : d_antennas(antennas, Backlog<cf32>(most_lag)), d_pairs(antennas - 1),
      d_step(antennas + 1, step_len)
{
}

void AntennaDecorrelator::append(size_t antenna, std::span<const cf32> samples)
{
    d_antennas[antenna].release(d_next);
    d_antennas[antenna].append(samples);
}

/// Returns how many samples of d_step are the streams' next.
size_t AntennaDecorrelator::step(bool ends_stream)
{
    // Less memory would add noise, and more would lag behind an interferer that fades.
    constexpr double memory_steps = 4;
    constexpr int64_t steps_per_probe = 16;

    const int64_t held = end() - d_next;
    const bool is_whole = held >= most_lag;
    if (held == 0 || !(is_whole || ends_stream))
        return 0;
    const auto count = static_cast<int>(std::min<int64_t>(held, step_len));
    std::array<cf32*, max_antennas> rows{};
    for (int a = 0; a < std::ssize(d_antennas); ++a) {
        rows.at(a) = d_step[a];
        std::memcpy(d_step[a], d_antennas[a].at(d_next), count * sizeof(cf32));
    }

    const cf32* const first = d_antennas.front().at(d_next);
    const bool probes = d_next / step_len % steps_per_probe == 0;
    double weight = 1 / memory_steps;
    for (size_t a = 1; a < d_antennas.size() && is_whole; ++a) {
        auto& [cable, shares] = d_pairs[a - 1];
        if (probes &&
            cable.measure(first - step_len, d_antennas[a].at(d_next - step_len), 2 * step_len))
            weight = 1;
        if (!cable.matters())
            continue;
        const std::array pair{d_step[d_step.rows() - 1], rows.at(a)};
        cable.align(first, d_antennas[a].at(d_next), pair, count);
        shares.learn(pair, count, weight);
        shares.separate(pair, count);
    }
    const std::span all = std::span(rows).first(d_antennas.size());
    d_shares.learn(all, count, weight);
    d_shares.separate(all, count);
    d_next += count;
    return count;
}

void AntennaDecorrelator::clear()
{
    std::ranges::for_each(d_antennas, &Backlog<cf32>::clear);
    std::ranges::fill(d_pairs, Pair());
    d_shares = {};
    d_next = 0;
}

} // namespace gr::fastfade
