// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/coefficient_reader.h"
#include "papers/model/bem_channel.h"
#include "receiver/symbols/bem_estimate.h"
#include "receiver/symbols/window_rotation.h"

namespace gr::fastfade {

/// Writes what the engine knows of a block as an equaliser wants it, for the cells as they came.
class EstimateWriter
{
public:
    EstimateWriter(const Basis& basis, int fft_len);

    /// Appends to all but the response.
    void append(const Engine& engine, const WindowRotation& rotation, BemEstimate& estimate);

private:
    void rotate(const WindowRotation& rotation, int antenna, const cf32* cells, cf32* coefficients,
                cf32* correction);

    CoefficientReader d_reader;
    BemChannel d_channel;
    Plane<cf32> d_work;
};

} // namespace gr::fastfade
