// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/sample_history.h"

namespace gr::fastfade {

/// The recent samples of antennas on one clock, by absolute position. Before the stream's start
/// and after its end there are zeros.
class AntennaStreams
{
public:
    /// Over some stretch of one antenna's samples.
    struct Level {
        cf32 mean;
        float power = 0; ///< without the mean's
        float count = 0;
    };

    explicit AntennaStreams(int antennas);

    /// Takes `count` samples of each antenna, which lie `pitch` apart. Returns how many of them
    /// were not finite.
    size_t append(const cf32* samples, size_t count, size_t pitch);
    /// No more samples will come.
    void close() { d_is_closed = true; }
    /// Starts a new stream, at position 0.
    void clear();
    /// Allows the samples before `position` to be dropped.
    void release(int64_t position);

    int antennas() const { return static_cast<int>(d_histories.size()); }
    int64_t end() const { return d_histories.front().end(); }
    bool is_closed() const { return d_is_closed; }
    /// Whether all that lies before `position` is settled.
    bool reaches(int64_t position) const { return d_is_closed || position <= end(); }

    /// out = (x - offset) gain mixer, for the samples x from `first` on.
    void mix(int antenna, int64_t first, cf32 offset, cf32 gain, std::span<const cf32> mixer,
             cf32* out) const;
    Level level(int antenna, int64_t first, int64_t last) const;

private:
    std::vector<SampleHistory> d_histories;
    int64_t d_released = 0;
    bool d_is_closed = false;
};

} // namespace gr::fastfade
