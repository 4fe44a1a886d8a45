// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// What a standard adds to its cells: which rows go through the engine together, what they carry,
// and how their LLRs become frames. It has no estimator, tracker or retry of its own.

#include "frontend/front_end.h"
#include "policy/schedule.h"
#include "receiver/run_channel.h"

#include <any>
#include <climits>

namespace gr::fastfade {

class RunReport;

/// A run on its way through the pipeline.
struct Job {
    CellRun run;
    uint64_t lock = 0; ///< counts the front end's
    std::optional<MeasuredChannel> measured;
    double snr = 0; ///< per cell, as far as it is known beforehand

    /// What each row carries. The front end gives those of its plan.
    std::vector<const SymbolLayout*> layouts;
    int lead = 0; ///< rows of context at the start, and at the end: see Task
    int trail = 0;
    /// The engine is given no more of either than this, where a RunDecoder has widened them.
    int most_context = INT_MAX;
    std::any facts; ///< what a Protocol and its RunDecoder tell each other

    LinkState link;
    std::vector<Frame> frames; ///< with `sample` from the start of the stream
    RunChannel channel;        ///< with ReceiverOptions::sound

    int own_end() const { return static_cast<int>(layouts.size()) - trail; }
};

/// The part of a protocol that works on one run at a time, in the engine's loop. Each thread has
/// its own, and nothing may carry over from one run to the next.
class RunDecoder : public Decoder
{
public:
    struct Needs {
        Effort effort;         ///< unless the user bounds it
        bool is_shown = false; ///< see Task
    };

    /// \param engine whose passes decode() will be given
    virtual Needs begin(Job& job, const Engine& engine) = 0;
    /// Once the engine is done, it may say what further cells carry, in the job's layouts. It
    /// returns true where it has, and is then given their LLRs.
    virtual bool go_on(Job& /*job*/) { return false; }
    /// Appends the job's frames.
    virtual void finish(Job& job, RunReport& report) = 0;
};

/// What the pipeline does for a protocol.
class Pipeline
{
public:
    /// Receives a run at once, for what it says of the others: a header. The engine has the result.
    virtual const Engine& receive_now(Job& job, Decoder& decoder, Effort effort) = 0;
    /// Has a run decoded, on any thread. It comes back to Protocol::deliver().
    virtual void submit(std::unique_ptr<Job> job) = 0;
    /// For one that needs no decoding, or has served.
    virtual void finish(std::unique_ptr<Job> job) = 0;
    /// Waits until no more than so many have yet to come back.
    virtual void wait(size_t jobs) = 0;
    virtual ReceiverCounters& tally() = 0;

protected:
    ~Pipeline() = default;
};

/// The part that sees the rows in order, on the caller's thread.
class Protocol
{
public:
    virtual ~Protocol() = default;

    virtual Signal signal() const = 0;
    virtual std::unique_ptr<RunDecoder> make_decoder() const = 0;
    /// Whether its decoders share something after all, so that one thread must do them in order.
    virtual bool is_sequential() const { return false; }
    /// Whether its transmitter may leave data cells empty.
    virtual bool may_be_idle() const { return false; }

    struct Rows {
        int64_t first;
        int64_t end;
    };
    virtual void begin(const FrontEnd::Lock& lock, Pipeline& pipeline) = 0;
    /// Those of the lock that it wants next, if any. It is asked until they are there.
    virtual std::optional<Rows> wanted() const = 0;
    /// Those rows, or fewer where the lock has ended.
    virtual void take(std::unique_ptr<Job> job, Pipeline& pipeline) = 0;
    /// The lock is over. Returns how many rows a burst has proved to have, or 0.
    virtual int end(Pipeline& /*pipeline*/) { return 0; }

    /// Moves the frames that are complete to `frames`. Jobs come in the order of submit().
    virtual void deliver(Job& job, std::vector<Frame>& frames) = 0;
    /// All jobs have been delivered, and whatever follows is another stream.
    virtual void end_stream(std::vector<Frame>& /*frames*/) {}
};

} // namespace gr::fastfade
