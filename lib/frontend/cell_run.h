// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/frame_plan.h"
#include "grid/delay_profile.h"

#include <optional>

namespace gr::fastfade {

/// Rows of cells that follow each other, as the front end hands them on.
struct CellRun {
    const FramePlan* plan = nullptr;
    int64_t first_row = 0; ///< counted from the first frame of its lock
    int rows = 0;          ///< that the stream has
    int antennas = 1;
    /// [antennas, rows that were asked for, fft_len]. Where the stream has no samples, zeros stand
    /// for them.
    AlignedVector<cf32> cells;

    /// Of each frame that its rows lie in. Those of a burst all lie in one.
    std::vector<Placement> frames;
    double moved = 0; ///< as Placement::moved, for all its cells
    /// With delays as the cells have them, where they were measured.
    std::optional<Paths> paths;
    const DelayMeter* delay_meter = nullptr; ///< which measured them

    size_t antenna_stride() const { return cells.size() / antennas; }

    /// The placement of a row's frame, and its number in that frame.
    std::pair<const Placement&, int> locate(int row) const
    {
        if (!plan->is_continuous())
            return {frames.front(), static_cast<int>(first_row) + row};
        const int from_first_frame = static_cast<int>(first_row % plan->rows()) + row;
        const int frame =
            std::min(from_first_frame / plan->rows(), static_cast<int>(frames.size()) - 1);
        return {frames[frame], from_first_frame - frame * plan->rows()};
    }
    /// Where a row begins, by its first strong path.
    SampleTime start_of(int row) const
    {
        const auto& [placement, own_row] = locate(row);
        return placement.position(plan->row_start(own_row)) + placement.first_delay;
    }
};

} // namespace gr::fastfade
