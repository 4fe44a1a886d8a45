// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "standards/described/run_decoders.h"

namespace gr::fastfade {

/// Puts frames that have no check together from the parts that runs hold of them, and says whether
/// they can be relied on.
class FrameJoiner
{
public:
    explicit FrameJoiner(const FramePlan& plan);

    /// Appends the frames that are now complete.
    void add(Frame part, FramePart rows, std::vector<Frame>& frames);
    /// No more of the open frame will come.
    void close(std::vector<Frame>& frames);
    /// One that stands for a frame of which nothing showed.
    Frame missing(uint64_t sample) const;

private:
    void complete(Frame& frame, bool is_whole) const;

    const FramePlan& d_plan;
    size_t d_cells = 0;
    size_t d_bits = 0;
    int d_data_end = 0; ///< one past the last row that has data, or past all where none has
    std::optional<Frame> d_open;
    int d_rows = 0; ///< that it has
    int d_end = 0;  ///< one past the last of them
};

} // namespace gr::fastfade
