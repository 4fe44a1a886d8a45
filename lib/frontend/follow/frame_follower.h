// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/find/frame_aligner.h"

#include <deque>
#include <memory>

namespace gr::fastfade {

/// Measures a clock offset by how the delay profile drifts from one stretch of frames to the next.
/// That is slow, but no fading biases it.
class DriftMeter
{
public:
    explicit DriftMeter(const FrameMeter& meter) : d_meter(meter) {}

    void restart() { d_last.frames = d_open.frames = 0; }
    /// Takes the profile of the `count`-th frame. Returns the clock offset when it has a new one.
    Measured add(const DelayProfile& profile, int64_t count, const Placement& placement,
                 double clock_error);

private:
    struct Stretch {
        DelayProfile profile;
        int64_t first_count = 0;
        SampleTime first_time;
        double sent = 0;     ///< sums over its frames, of their middles at the transmitter
        double received = 0; ///< and in the stream, from the first one's start
        int frames = 0;
    };

    const FrameMeter& d_meter;
    Stretch d_last;
    Stretch d_open;
};

/// A frame of a continuous signal.
struct FollowedFrame {
    Placement placement;
    bool continues = false;    ///< whether timing and phase run on from the frame before
    AlignedVector<cf32> cells; ///< [antennas, rows, fft_len]
    /// Of this frame and the earlier ones, with delays from before the windows were moved.
    std::shared_ptr<const Paths> paths;
};

/// Follows a continuous signal from frame to frame, and reads their cells. Frames that show too
/// little to be sure of wait for those after them.
class FrameFollower
{
public:
    explicit FrameFollower(FrameMeter& meter);

    /// Starts `frames_before` frames before one that was found, with `frames_found` after those.
    void start(const Alignment& found, int frames_before, int frames_found);
    void stop() { d_is_locked = false; }
    bool is_locked() const { return d_is_locked; }
    /// Looks at the next frame, where the streams have it, and appends the frames that are sure.
    bool step(std::deque<FollowedFrame>& frames);
    /// Where the frames that were appended end, or the first that may be.
    int64_t position() const { return d_sure_end; }
    /// Takes back a frame's memory.
    void recycle(FollowedFrame frame) { d_spare_cells.push_back(std::move(frame.cells)); }

private:
    FollowedFrame read_frame();
    bool learn_from_frame(const Placement& placement);
    bool has_jumped(const DelayProfile& profile, const Paths& paths) const;
    void find_paths();
    void confirm(std::deque<FollowedFrame>& frames);

    FrameMeter& d_meter;
    const FramePlan& d_plan;
    bool d_is_decisive;          ///< whether one frame has pairs enough to show that it is absent
    int d_patience;              ///< frames that may stay unsure
    double d_least_evidence = 0; ///< that one frame of this signal gives
    double d_usual_evidence = 0;

    bool d_is_locked = false;
    bool d_has_begun = false; ///< whether any frame has shown the signal yet
    bool d_continues = false; ///< whether the next frame follows one that is handed on
    bool d_follows = false;   ///< whether its known cells can be held against the last one's
    bool d_is_steady = false; ///< whether the last one was read with its carrier offset out
    int64_t d_count = 0;      ///< frames since the last of those that the search found
    OffsetTracker d_offsets;
    DelayProfile d_memory;
    std::shared_ptr<const Paths> d_paths;
    std::shared_ptr<const Paths> d_earlier_paths; ///< before the last frame, which may hold a jump
    int d_rows_since_paths = 0;
    DriftMeter d_drift;

    std::vector<FollowedFrame> d_unsure;
    PairFit d_unsure_fit;
    int d_unsure_frames = 0;
    int64_t d_sure_end = 0;
    std::vector<AlignedVector<cf32>> d_spare_cells;
};

} // namespace gr::fastfade
