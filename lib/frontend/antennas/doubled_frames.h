// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/antennas/slip_meter.h"

#include <gnuradio/fastfade/frame.h>

#include <deque>

namespace gr::fastfade {

/// Knows a frame that has come before on another antenna, whose stream is out of step.
///
/// It has the same content as the first. Either it overlaps that, which no transmitter's next frame
/// does, or its samples on one antenna are like the first's on another, and like no others. A frame
/// that was sent twice is on one antenna both times, or on both antennas at one time.
class DoubledFrames
{
public:
    struct Original {
        uint64_t sample;
        int early; ///< the antenna that had it
        int late;  ///< the one that has the copy; the same where that is unknown
    };

    /// \param most_lag in samples, for which frames are remembered: a power of two
    DoubledFrames(SlipMeter& meter, int antennas, int symbol_len, uint64_t most_lag);

    /// Takes the next samples of an antenna, as the receiver gets them.
    void append(size_t antenna, std::span<const cf32> samples);
    /// Takes each good frame, in order.
    std::optional<Original> original_of(const Frame& frame);
    /// The streams were moved at this sample. They may have been matched by what all frames share,
    /// a whole number of frames apart, so for a while frames are compared more closely.
    void note_move(uint64_t sample) { d_wary_end = sample + d_most_lag; }
    void forget_frames() { d_recent.clear(); }

private:
    struct Seen {
        uint64_t sample;
        uint64_t count;
        size_t content;
        size_t copies = 1;
    };
    struct Ring {
        std::vector<cf32> samples;
        uint64_t end = 0;
    };
    using Excerpts = std::vector<std::vector<cf32>>;

    Excerpts excerpts_of(uint64_t sample, uint64_t count, uint64_t most) const;
    Original compare(const Seen& first, const Seen& second);

    SlipMeter& d_meter;
    uint64_t d_slack; ///< by which frames that follow each other may seem to overlap
    uint64_t d_most_lag;
    uint64_t d_ring_size;
    uint64_t d_wary_end = 0;
    std::vector<Ring> d_rings;
    std::deque<Seen> d_recent;
};

} // namespace gr::fastfade
