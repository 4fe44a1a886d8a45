// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/antenna_streams.h"
#include "frontend/cell_run.h"
#include "frontend/clean/signal_traits.h"
#include "frontend/find/mode_search.h"
#include "frontend/find/preamble.h"

#include <gnuradio/fastfade/waveform.h>

#include <functional>
#include <memory>

namespace gr::fastfade {

/// What a front end is to look for.
struct Signal {
    /// A continuous signal may have several, of which one is on the air.
    std::vector<SymbolMode> modes;
    /// The frame of a mode; of a burst with a preamble, at least the rows that every one has.
    std::function<FramePlan(SymbolMode)> plan;
    bool is_continuous = false;
    /// A fast way to find bursts, where they have one. They may then be of any length.
    std::optional<Preamble> preamble = std::nullopt;
    SignalTraits traits = {};

    static Signal of(const FramePlan& plan, const SignalTraits& traits);
};

/// Clean samples in, runs of cells out: it finds, follows time, carrier and clock, and transforms.
///
/// A *lock* is rows that follow each other with one timing: a burst, or a continuous signal for as
/// long as it is followed. Nothing that it gives depends on how the stream is cut into calls.
class FrontEnd
{
public:
    /// Throws std::invalid_argument where such frames cannot be found.
    static std::unique_ptr<FrontEnd> make(const Signal& signal, const ReceiverOptions& options);
    virtual ~FrontEnd() = default;

    void append(const AntennaRows& samples);
    /// Ends the stream, so that the remaining locks and rows come.
    void close();
    /// Starts a new stream, at position 0.
    void restart();

    struct Lock {
        const FramePlan& plan;
        int first_row;    ///< above 0 where the stream began inside its first frame
        SampleTime start; ///< of that frame
    };
    /// The next lock, or nothing where the stream has no more yet. The last must have been left.
    virtual std::optional<Lock> find() = 0;
    /// `end`, or the end of the lock's rows if that is sooner; or nothing, until that is known.
    virtual std::optional<int64_t> rows_until(int64_t end) = 0;
    /// Rows `first` up to `end`, for which rows_until() has answered. Earlier ones may be dropped.
    virtual void read(int64_t first, int64_t end, CellRun& run) = 0;
    /// \param proven_rows of a burst that has proved to be one, so that its inside is not mistaken
    virtual void leave(int proven_rows) = 0;

protected:
    FrontEnd(int antennas, const SampleHistory& history) : d_streams(antennas, history) {}

    /// The earliest sample that it may still read.
    virtual int64_t needed() const = 0;
    /// How many zeros it may read after the stream's end.
    virtual int64_t padding() const { return 0; }
    virtual void start_stream() = 0;

    /// The first and one past the last of so many rows at a placement that the stream has.
    std::pair<int, int> received_rows(const FramePlan& plan, const Placement& placement,
                                      int rows) const;

    AntennaStreams d_streams;
};

// Its two modes.
std::unique_ptr<FrontEnd> make_burst_front_end(const Signal& signal,
                                               const ReceiverOptions& options);
std::unique_ptr<FrontEnd> make_continuous_front_end(const Signal& signal,
                                                    const ReceiverOptions& options);

/// For streams in which no preamble is sought.
SampleHistory plain_history();

} // namespace gr::fastfade
