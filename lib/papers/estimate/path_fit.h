// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/dense.h"
#include "papers/model/layout_cache.h"
#include "papers/model/path_model.h"

namespace gr::fastfade {

/// Each path's mean gain over a symbol, from that symbol's pilots, with the ICI neglected: by
/// least squares (Hijazi and Ros 2007, eq. 12), or by LMMSE.
class PathFit
{
public:
    explicit PathFit(bool lmmse) : d_lmmse(lmmse) {}

    void fit(const PathModel& model, const SymbolLayout& layout, const cf32* received,
             std::span<cf64> gains);

private:
    DenseMatrix make_plan(const PathModel& model, const SymbolLayout& layout) const;

    bool d_lmmse;
    LayoutCache<DenseMatrix> d_plans; ///< M of eq. 12, a row for each pilot
};

/// The `loading` of lowpass_weights() for estimates from pilots.
double interpolation_loading(const ChannelPrior& prior);

} // namespace gr::fastfade
