// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/cells/frame_follower.h"
#include "frontend/cells/frame_search.h"

#include <optional>

namespace gr::fastfade {

/// Finds the frames of any described waveform in the samples of one or more antennas, and reads
/// their cells. What it finds does not depend on how the stream is cut into calls.
class Synchroniser
{
public:
    /// Throws std::invalid_argument where such frames cannot be found.
    Synchroniser(const FramePlan& plan, int antennas);

    /// Takes `count` samples of each antenna, which lie `pitch` apart. Returns how many of them
    /// were not finite. Frames that next() has given can no longer be read.
    size_t append(const cf32* samples, size_t count, size_t pitch);
    /// Ends the stream, so that next() gives the remaining frames.
    void close() { d_streams.close(); }
    /// Starts a new stream, at position 0.
    void restart();

    /// The next frame, or nothing where the stream has no more yet.
    std::optional<Placement> next();
    /// The rows of a frame that the stream has: all, unless it ends inside the frame.
    int rows_received(const Placement& placement) const;
    /// Writes the first `rows` rows of a frame, as [antennas, rows, fft_len].
    void read(const Placement& placement, int rows, std::vector<cf32>& cells);
    /// Whether the next frame may follow on from the last.
    bool is_following() const { return d_follower.is_locked(); }

private:
    bool advance();
    void lock(const Alignment& found);
    int frames_back() const { return d_search.frames() + 2; }

    const FramePlan& d_plan;
    KnownPairs d_pairs;
    AntennaStreams d_streams;
    FrameAligner d_aligner;
    FrameSearch d_search;
    FrameFollower d_follower;
    RowReader d_reader;
    std::deque<Placement> d_frames;
    int64_t d_searched_from = 0; ///< where the last lock ended
    int64_t d_locked_at = 0;     ///< the start of the frame that the search found for it
};

} // namespace gr::fastfade
