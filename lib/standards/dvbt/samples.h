// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/backlog.h"

namespace gr::fastfade::dvbt {

/// A stretch of the antennas' streams. Where there are several, an AntennaDecorrelator's follow.
struct Samples {
    std::span<const Backlog<cf32>> streams;
    int64_t first = 0;

    int antennas() const { return static_cast<int>(streams.size() + 1) / 2; }
    /// The first of the last antennas() streams, which synchronisation goes by.
    int first_searched() const { return static_cast<int>(streams.size()) - antennas(); }
    int64_t end() const { return streams.back().end(); }
    /// As much of a stream's `count` samples from `start` on as there is.
    std::span<const cf32> within(int stream, int64_t start, int64_t count) const
    {
        const int64_t from = std::clamp(start, first, end());
        return {streams[stream].at(from),
                streams[stream].at(std::clamp(start + count, from, end()))};
    }
};

} // namespace gr::fastfade::dvbt
