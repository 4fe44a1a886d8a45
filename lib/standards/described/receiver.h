// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/cells/placement.h"

#include <gnuradio/fastfade/description.h>

namespace gr::fastfade {

/// What becomes of the cells of the frames that the synchroniser finds.
class CellSink
{
public:
    virtual ~CellSink() = default;

    /// Appends the frames that are now complete.
    /// \param frame has what the synchroniser knows of it
    /// \param cells [antennas, rows, fft_len], with fewer rows where the stream has no more
    virtual void add(Frame frame, const Placement& placement, std::span<const cf32> cells,
                     std::vector<Frame>& frames) = 0;
    /// No frame will follow on from the last.
    virtual void flush(std::vector<Frame>& /*frames*/) {}
};

/// A receiver that only synchronises. Frame::symbols has all of a frame's cells as they were
/// received, [antennas, rows, fft_len], and Frame::sequence counts the frames that it follows on
/// from.
std::unique_ptr<FrameReceiver> make_cell_receiver(Description description, int antennas);

} // namespace gr::fastfade
