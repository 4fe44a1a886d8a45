// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/channel_estimator.h"
#include "engine/detect/detector.h"
#include "engine/received.h"

namespace gr::fastfade {

/// Follows a channel symbol by symbol, where the pilots are too few to show it: each symbol is
/// decided on the channel that the earlier ones predict, and then observed.
struct Tracker {
    AntennaRuns runs;
    const Statistics& statistics;
    ChannelEstimator& estimator;
    Detector& detector;
    SoftCells& cells;
    /// After the known symbols it observes one in so many, and holds the channel for the rest.
    int stride = 1;

    /// \param turned where given, each of its symbols is first turned to fit the prediction. An
    ///               oscillator's phase noise needs that, but it disturbs a fast fade's tracking.
    /// \param estimated symbols at the start whose channel has been estimated. They are observed
    ///               from there, and not from a cold prediction.
    void track(Received* turned, int estimated);

private:
    void hold(int symbol);
    cf32 align_phase(int symbol, Received& received);
};

} // namespace gr::fastfade
