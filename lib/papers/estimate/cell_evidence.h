// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "papers/estimate/path_kalman.h"
#include "papers/model/path_model.h"

namespace gr::fastfade {

/// The evidence of a whole symbol whose cells are known or decided, in white noise.
class CellEvidence
{
public:
    explicit CellEvidence(int fft_len);

    /// The result is valid until the next call.
    const PathEvidence& weigh(PathModel& model, const SymbolLayout& layout, const cf32* received,
                              const cf32* cells, std::span<const cf64> prediction);

private:
    Fft d_fft;
    Plane<cf32> d_buffers;
    std::vector<cf32> d_weights;
    PathEvidence d_evidence;
};

} // namespace gr::fastfade
