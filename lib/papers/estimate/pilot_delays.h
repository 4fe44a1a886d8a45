// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "papers/estimate/esprit.h"
#include "papers/model/layout_cache.h"

#include <gnuradio/fastfade/grid.h>

namespace gr::fastfade {

/// MDL and ESPRIT on the pilots of many symbols, as Hijazi and Ros (2010) propose.
class PilotDelays
{
public:
    /// Throws where the grid has no evenly spaced pilots, or too few for `paths`.
    /// \param symbols how many will be added
    /// \param paths   0 leaves their number to MDL
    PilotDelays(const Grid& grid, int symbols, int paths);

    void add(const SymbolLayout& layout, const cf32* received);
    /// The paths in what was added since the last call. The noise includes the ICI.
    PathSet take();

private:
    struct Plan {
        std::vector<int> columns;
        std::vector<ColumnRun> runs;
    };

    LayoutCache<Plan> d_plans;
    Esprit d_esprit;
    int d_paths;
    std::vector<cf32> d_response;
};

} // namespace gr::fastfade
