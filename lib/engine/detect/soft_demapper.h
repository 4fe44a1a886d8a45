// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/detect/soft_cells.h"
#include "engine/model/soft_run.h"

#include <gnuradio/fastfade/grid.h>

namespace gr::fastfade {

/// The constellation's side of expectation propagation, a symbol at a time. LLRs are in the order
/// of the layout's data cells. `prior_llrs` are a decoder's, or null.
class SoftDemapper
{
public:
    explicit SoftDemapper(int fft_len);

    /// Sets a symbol's cells and sites to what the layout alone says.
    static void forget(const SymbolLayout& layout, int symbol, SoftRun& run, SoftCells& cells);
    /// Sets its cells' means and variances to the posterior, and moves its sites by `step`, from 0
    /// to 1, towards the ones that match it.
    void soften(const SymbolLayout& layout, int symbol, const float* prior_llrs, float step,
                SoftRun& run, SoftCells& cells);
    /// Its max-log LLRs, each without the bit's own prior.
    void demap(const SymbolLayout& layout, int symbol, const float* prior_llrs,
               const SoftCells& cells, float* llrs);

private:
    const Plane<float>* spread(const SymbolLayout& layout, const float* prior_llrs);

    Plane<float> d_priors; ///< [bit][column]
    Plane<float> d_llrs;
};

} // namespace gr::fastfade
