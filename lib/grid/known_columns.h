// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fastfade/grid.h>

#include "dsp/statistics.h"

#include <algorithm>
#include <iterator>
#include <vector>

namespace gr::fastfade {

/// Of the known cells that are not zero, rising.
inline std::vector<int> known_columns(const SymbolLayout& layout)
{
    std::vector<int> columns;
    std::ranges::copy_if(layout.pilot_columns(), std::back_inserter(columns),
                         [&](int column) { return layout.known()[column] != cf32(); });
    std::ranges::sort(columns);
    return columns;
}

/// The gap that the median carrier lies in, so that a cluster of cells does not decide it. Nor does
/// a hole in the band: no gap counts for more than an eighth. 0 for fewer than two columns.
inline int usual_spacing(std::span<const int> columns)
{
    std::vector<int> gaps;
    for (size_t i = 1; i < columns.size(); ++i) {
        const int gap = columns[i] - columns[i - 1];
        gaps.insert(gaps.end(), std::min(gap, 1 + (columns.back() - columns.front()) / 8), gap);
    }
    return gaps.empty() ? 0 : upper_median(gaps);
}

} // namespace gr::fastfade
