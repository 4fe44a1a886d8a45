// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/antenna_streams.h"

#include <algorithm>

namespace gr::fastfade {

AntennaStreams::AntennaStreams(int antennas, const SampleHistory& history)
    : d_received(antennas, history), d_searched(antennas > 1 ? antennas : 0, history),
      d_decorrelator(antennas)
{
}

void AntennaStreams::append(const AntennaRows& samples)
{
    for (size_t antenna = 0; antenna < d_received.size(); ++antenna)
        d_received[antenna].append(samples[antenna]);
    for (size_t antenna = 0; antenna < d_searched.size(); ++antenna)
        d_decorrelator.append(antenna, samples[antenna]);
    d_decorrelator.drain(std::span(d_searched));
}

void AntennaStreams::close(int64_t padding)
{
    d_decorrelator.drain(std::span(d_searched), true);
    d_closed_end = end();
    for (auto* histories : {&d_received, &d_searched})
        for (SampleHistory& history : *histories)
            history.append_zeros(padding);
}

void AntennaStreams::clear()
{
    for (auto* histories : {&d_received, &d_searched})
        std::ranges::for_each(*histories, &SampleHistory::clear);
    d_decorrelator.clear();
    d_released = 0;
    d_closed_end.reset();
}

void AntennaStreams::release(int64_t position)
{
    d_released = std::clamp(position, d_released, end());
    for (auto* histories : {&d_received, &d_searched})
        for (SampleHistory& history : *histories)
            history.release(d_released);
}

const cf32* AntennaStreams::window(const SampleHistory& history, int64_t first, int count,
                                   AlignedVector<cf32>& room) const
{
    if (first >= d_released && first + count <= history.end())
        return history.at(first);
    room.assign(count, cf32());
    const int64_t from = std::clamp(first, d_released, history.end());
    const int64_t to = std::clamp(first + count, from, history.end());
    if (to > from)
        std::copy(history.at(from), history.at(to), room.begin() + (from - first));
    return room.data();
}

cf32 AntennaStreams::dc_offset(const SampleHistory& history, int64_t first, int64_t last,
                               float band, float own_share) const
{
    last = std::min(last, end());
    return last > d_released ? history.dc_offset(std::max(first, d_released), last, band, own_share)
                             : 0;
}

std::array<CableDelay, max_antennas> AntennaStreams::cables(int64_t first, int count) const
{
    first = std::max(first, d_released + CableDelay::reach);
    count = static_cast<int>(std::min<int64_t>(count, end() - CableDelay::reach - first));
    std::array<CableDelay, max_antennas> cables{};
    for (size_t antenna = 1; antenna < d_received.size() && count > 0; ++antenna)
        cables.at(antenna).measure(d_received[0].at(first), d_received[antenna].at(first), count);
    return cables;
}

} // namespace gr::fastfade
