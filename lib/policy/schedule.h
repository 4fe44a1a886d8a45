// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/engine.h"
#include "policy/decoder.h"

namespace gr::fastfade {

/// The most passes that a run may take: from one start, and in all.
struct Effort {
    int per_start;
    int total;
};

/// A run to receive.
struct Task {
    Run run;
    Effort effort;
    /// The rows of context at the run's start and at its end. They are received like the run's own,
    /// but the Decoder never sees them, and report.h leaves them out.
    int lead = 0;
    int trail = 0;
    const MeasuredChannel* measured = nullptr;
    /// Whether later runs will have the same delays, so that the LinkState is to remember them.
    bool is_stream = false;
    /// Whether its cells and its noise go to the user as they are, so that no pass may be rough.
    bool is_shown = false;
};

/// All that one run leaves to a later one of the same link, which need not be the next. It is cheap
/// to copy, and a copy may go to another thread.
struct LinkState {
    std::shared_ptr<const StreamMemory> memory; ///< of a stream; else null
    double spread = 0;                          ///< 0 where there is none
    bool has_phase_noise = false;
    bool was_easy = false;     ///< whether it passed at once, with noise to spare
    double noise_variance = 0; ///< of a stream that is locked; else 0
    unsigned poor_runs = 0;    ///< since faster fading last explained one
};

/// Makes the passes that a run takes, for frames, streams and DVB-T alike. The result is in the
/// engine (see report.h) and in the decoder.
Outcome receive(Engine& engine, const Task& task, Decoder& decoder, LinkState& link);

/// The same with no code, and nothing known of the link.
inline Outcome receive(Engine& engine, const Task& task)
{
    NoCode no_code;
    LinkState none;
    return receive(engine, task, no_code, none);
}

} // namespace gr::fastfade
