// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/cells/frame_aligner.h"

#include <deque>

namespace gr::fastfade {

/// Measures a clock offset by how the delay profile drifts from one stretch of frames to the next.
/// That is slow, but no fading biases it.
class DriftMeter
{
public:
    explicit DriftMeter(const FramePlan& plan);

    void restart();
    /// Takes the profile of the `count`-th frame. Returns the clock offset when it has a new one.
    Measured add(const DelayProfile& profile, int64_t count, const Alignment& alignment);

private:
    struct Stretch {
        DelayProfile profile;
        double sent = 0;     ///< sums over its frames, of their middles at the transmitter
        double received = 0; ///< and in the stream
        int frames = 0;
    };

    const FramePlan& d_plan;
    Stretch d_last;
    Stretch d_open;
};

/// Follows a continuous signal from frame to frame.
///
/// Timing and phase run on smoothly, and only their rates are steered, so that the engine sees one
/// unbroken channel. Frames that show too little to be sure of wait for those after them.
class FrameFollower
{
public:
    FrameFollower(const FramePlan& plan, const KnownPairs& pairs, const AntennaStreams& streams,
                  FrameAligner& aligner);

    /// Starts `frames_before` frames before one that was found, with `frames_found` after those.
    void start(const Alignment& found, int frames_before, int frames_found);
    void stop() { d_is_locked = false; }
    bool is_locked() const { return d_is_locked; }
    /// Looks at the next frame, where the streams have it, and appends the frames that are sure.
    bool step(std::deque<Placement>& frames);
    /// Where the frames that were appended end, or the first that may be.
    int64_t position() const;

private:
    bool learn_from_frame();
    void move_window(const Paths& paths);
    void confirm(std::deque<Placement>& frames);
    void advance();

    const FramePlan& d_plan;
    const AntennaStreams& d_streams;
    FrameAligner& d_aligner;
    bool d_is_decisive;          ///< whether one frame has pairs enough to show that it is absent
    int d_patience;              ///< frames that may stay unsure
    double d_least_evidence = 0; ///< that one frame of this signal gives

    bool d_is_locked = false;
    bool d_has_begun = false; ///< whether any frame has shown the signal yet
    int64_t d_count = 0;      ///< frames since the last of those that the search found
    Alignment d_now;
    DelayProfile d_memory;
    DriftMeter d_drift;
    std::vector<Placement> d_unsure;
    PairFit d_unsure_fit;
    int d_unsure_frames = 0;
    double d_sure_end = 0;
};

} // namespace gr::fastfade
