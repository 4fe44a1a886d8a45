// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/engine.h"
#include "policy/policy.h"

namespace gr::fastfade {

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
struct LinkState : LinkHints {
    std::shared_ptr<const StreamMemory> memory; ///< of a stream; else null
};

/// Makes the passes that a run takes, for frames, streams and DVB-T alike. The result is in the
/// engine (see report.h) and in the decoder.
Outcome receive(Engine& engine, const Task& task, Decoder& decoder, LinkState& link);

/// After receive(), with the same decoder: makes the channel estimate as good as the decisions
/// allow. A pass that is good enough to decode may have left it rough.
void sharpen(Engine& engine, Decoder& decoder);

/// receive() with no code, and nothing known of the link.
inline Outcome receive(Engine& engine, const Task& task)
{
    NoCode no_code;
    LinkState none;
    return receive(engine, task, no_code, none);
}

} // namespace gr::fastfade
