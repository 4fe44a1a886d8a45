// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/method.h"
#include "receiver/protocol.h"

namespace gr::fastfade {

/// What a run's frames are told of themselves, whatever their waveform. Rows count from the run's
/// first, and must be its own.
class RunReport
{
public:
    /// \param engine    null where the run was shed
    /// \param detection empty, for it to fill in; or that of another method than the engine
    RunReport(const Job& job, const ReceiverOptions& options, Engine* engine, Detection& detection,
              Outcome outcome);

    bool is_shed() const { return d_engine == nullptr; }
    const Outcome& outcome() const { return d_outcome; }

    /// A frame for rows `first` up to `end`: where it lies, and what was measured. Its status is
    /// "shed", or empty. A burst's rows may be before the run's, and beyond them.
    Frame frame(int first, int end) const;
    /// Appends the decisions, equalised cells and LLRs of those rows; zeros, where they were shed.
    void add_cells(int first, int end, Frame& frame);
    /// With keep_view, appends their channel; and their equalised cells, unless add_cells() has.
    void add_view(int first, int end, FrameView& view, bool with_cells);

private:
    const Detection& detection();
    /// The data cells and the bits of the own rows before this one.
    std::pair<size_t, size_t> count_before(int row) const;

    const Job& d_job;
    const ReceiverOptions& d_options;
    Engine* d_engine;
    Detection& d_detection;
    Outcome d_outcome;
};

/// A frame for rows `first` up to `end` of a run, with what the front end knows of it.
Frame placed_frame(const CellRun& run, int first, int end, double sample_rate);

} // namespace gr::fastfade
