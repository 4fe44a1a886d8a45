// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "papers/detect/banded_qr.h"
#include "papers/detect/hard_detector.h"

namespace gr::fastfade {

/// What one antenna has of a symbol. Its rows are padded.
struct AntennaSymbol {
    BemChannel channel;
    AlignedVector<cf32> received;
    /// One over the root of each cell's noise, the channel's error included. 0 leaves a cell out.
    AlignedVector<float> weights;
};

/// QR detection where each cell's noise is known, jointly over the antennas.
///
/// The paper's detector takes its decisions as right, so its LLRs are too sure. This one feeds
/// back each cell's posterior mean, and counts its variance as noise on the cells that follow.
/// Those yet to be decided, and opaque ones, have a Gaussian prior, which makes it the MMSE form.
class SoftQr
{
public:
    SoftQr(int fft_len, int bandwidth, int antennas);

    /// Bounds the time where decisions never settle.
    static constexpr int ample_passes = 5;

    /// Returns the passes. The decisions' `gain` is the precision itself, and they have no
    /// residual.
    int detect(const SymbolLayout& layout, std::span<AntennaSymbol> antennas, int most_passes,
               HardDecisions& decisions);
    /// The mean square of an antenna's weighted residual: near 1 where its weights are right.
    float misfit(int antenna) const { return d_misfits[antenna]; }

private:
    struct Doubt {
        int column;
        float variance;
    };

    void update_residuals(const SymbolLayout& layout, std::span<AntennaSymbol> antennas);
    /// Returns whether a decision changed.
    bool substitute(const SymbolLayout& layout, float noise, HardDecisions& decisions);

    int d_size;
    BandedQr d_qr;
    Plane<cf32> d_residuals; ///< weighted, by antenna
    std::vector<float> d_misfits;
    std::vector<float> d_loading; ///< the prior's precision
    std::vector<cf32> d_offsets;
    AlignedVector<cf32> d_means;
    std::vector<Doubt> d_doubts; ///< of this pass so far. Most cells have none.
    AlignedVector<cf32> d_conj_changes;
};

} // namespace gr::fastfade
