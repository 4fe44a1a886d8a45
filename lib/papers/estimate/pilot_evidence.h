// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "papers/estimate/path_kalman.h"
#include "papers/estimate/pilot_noise.h"
#include "papers/model/layout_cache.h"

namespace gr::fastfade {

/// K(pilots) at `columns`, transposed: a row for each path coefficient (Zhang et al., eq. 9;
/// Muralidhar and Sreedhar, eq. 11).
DenseMatrix pilot_regressors(PathModel& model, const SymbolLayout& layout,
                             std::span<const int> columns);

inline void gather_cells(const cf32* row, std::span<const int> columns, std::vector<cf64>& cells)
{
    cells.resize(columns.size());
    std::ranges::transform(columns, cells.begin(), [&](int column) { return row[column]; });
}

/// The evidence of a symbol's pilots alone.
class PilotEvidence
{
public:
    /// \param observation_len as in observed_columns()
    PilotEvidence(const PathModel& model, bool with_ici, int observation_len);

    /// The result is valid until the next call.
    const PathEvidence& weigh(PathModel& model, const SymbolLayout& layout, const cf32* received,
                              std::span<const cf64> prediction);
    /// Complex multiplications and additions in the last call.
    double operations() const;

private:
    struct Plan {
        std::vector<int> columns;
        DenseMatrix matched; ///< K^H inv(V)
        DenseMatrix information;
    };
    Plan make_plan(PathModel& model, const SymbolLayout& layout) const;

    PilotNoise d_noise;
    int d_observation_len;
    LayoutCache<Plan> d_plans;
    std::vector<cf64> d_observed;
    PathEvidence d_evidence;
};

} // namespace gr::fastfade
