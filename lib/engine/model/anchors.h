// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/model/run_shape.h"

namespace gr::fastfade {

/// An *anchor* is a symbol whose known cells show the whole channel.
struct Anchors {
    /// The symbols at the run's start that can be estimated from their pilots. Any others lie so
    /// far beyond the last anchor that the channel has to be tracked there.
    int symbols = 0;
    /// Where only some of those are anchors, the mean distance between two; else 0.
    double gap = 0;

    /// The widest Doppler spread that anchors with gaps can follow: Nyquist's.
    double most_spread() const { return std::min(0.5 / gap, 0.4); }
};

/// \param unknowns the values that make up a symbol's channel
Anchors find_anchors(const RunShape& shape, int unknowns);

} // namespace gr::fastfade
