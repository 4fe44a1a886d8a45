// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/dense.h"
#include "papers/model/path_model.h"

namespace gr::fastfade {

/// What disturbs the pilots: noise, and the ICI of the cells that are not known (Zhang et al.,
/// eqs. 10 and 11). The sum runs over the layout's own data cells, with no small-Doppler limit.
class PilotNoise
{
public:
    PilotNoise(const PathModel& model, bool with_ici);

    /// Between the cells at two columns.
    cf64 covariance(const SymbolLayout& layout, int first, int second) const;
    /// The lower triangle for all `columns`.
    DenseMatrix covariance(const SymbolLayout& layout, std::span<const int> columns) const;

private:
    int d_fft_len;
    double d_noise_variance;
    /// Row d, at a distance of d carriers: a cell's leakage along each independent component of
    /// the channel's variation.
    DenseMatrix d_leakage;
};

} // namespace gr::fastfade
