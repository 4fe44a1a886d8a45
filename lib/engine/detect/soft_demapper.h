// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/detect/idle_cells.h"

namespace gr::fastfade {

/// The constellation's side of expectation propagation, a symbol at a time. LLRs are in the order
/// of the layout's data cells.
class SoftDemapper
{
public:
    static constexpr int most_bits = 8; ///< in a cell

    explicit SoftDemapper(int fft_len);

    /// Sets a symbol's cells and sites to what its layout alone says.
    static void forget(const RunShape& shape, int symbol, SoftCells& cells);
    /// Sets its cells' means and variances to the posterior, and moves its sites by `step`, from 0
    /// to 1, towards the ones that match it.
    void soften(const RunShape& shape, int symbol, float step, SoftCells& cells);
    /// Writes its part of the run's max-log LLRs, each without the bit's own prior.
    void demap(const RunShape& shape, int symbol, const SoftCells& cells, std::span<float> llrs);

private:
    /// The symbol's prior LLRs, or null where there are none.
    const Plane<float>* priors(const RunShape& shape, int symbol, const SoftCells& cells);

    Plane<float> d_priors; ///< [bit][column]
    Plane<float> d_llrs;
    IdleCells d_idle;
};

} // namespace gr::fastfade
