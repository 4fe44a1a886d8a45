// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/backlog.h"

namespace gr::fastfade::dvbt {

/// A stretch of the antennas' streams.
struct Samples {
    std::span<const Backlog<cf32>> streams;
    int64_t first = 0;

    int antennas() const { return static_cast<int>(streams.size()); }
    int64_t end() const { return streams.front().end(); }
    /// As much of an antenna's `count` samples from `start` on as there is.
    std::span<const cf32> within(int antenna, int64_t start, int64_t count) const
    {
        const int64_t from = std::clamp(start, first, end());
        return {streams[antenna].at(from),
                streams[antenna].at(std::clamp(start + count, from, end()))};
    }
};

} // namespace gr::fastfade::dvbt
