// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/cells/frame_plan.h"

#include <algorithm>

namespace gr::fastfade {

/// The rows that show a channel's paths best: their known cells reach across the band, and are
/// among the closest, which have the fewest aliases.
struct SharpRows {
    explicit SharpRows(const FramePlan& plan);

    bool has(int row) const { return std::ranges::binary_search(rows, row); }

    std::vector<int> rows;
    int spacing = 1;
    /// Where one row cannot tell all delays in the prefix apart, but its known cells move: the rows
    /// after which they come again. Else 1.
    int cycle = 1;
};

} // namespace gr::fastfade
