// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "papers/model/bem_channel.h"

#include <gnuradio/fastfade/grid.h>

#include <memory>

namespace gr::fastfade {

/// A detector's result for one symbol. Its rows go by column, and are padded.
struct HardDecisions {
    explicit HardDecisions(int fft_len);

    /// Knows the pilots, and nothing of the data.
    void start(const SymbolLayout& layout);
    /// Sets a data cell from its estimate, and returns how far the decision moved.
    cf32 decide(const Constellation& constellation, int column, cf32 estimate, float signal_gain)
    {
        const cf32 earlier = cells[column];
        const cf32 point = constellation.points()[constellation.decide(estimate)];
        cells[column] = point;
        equalised[column] = estimate;
        gain[column] = signal_gain;
        return point - earlier;
    }
    /// Sets `residual_power` from `residual`.
    void measure(const SymbolLayout& layout);

    AlignedVector<cf32> cells;     ///< pilots and decisions
    AlignedVector<cf32> equalised; ///< data cells before the decision
    AlignedVector<float> gain;     ///< the noise variance over the variance of `equalised`
    AlignedVector<cf32> residual;  ///< what the detector's model leaves of the received cells
    float residual_power = 0;      ///< its mean over the pilot and data cells
};

/// 1 / power, but 0 for a dead carrier, which so gives zero with no confidence.
inline float inverse_power(float power)
{
    return power > 1e-30F ? 1 / power : 0;
}

/// Decides the data cells of a symbol, given its channel.
class HardDetector
{
public:
    virtual ~HardDetector() = default;

    /// \param decisions started for this layout, or the result of an earlier try at this symbol
    virtual void detect(const SymbolLayout& layout, const cf32* received, BemChannel& channel,
                        HardDecisions& decisions) = 0;
};

/// Divides each cell by the diagonal of H, and leaves the ICI as noise.
std::unique_ptr<HardDetector> make_one_tap_detector(int fft_len);

/// Successive interference suppression (Hijazi and Ros 2007): one tap, strongest carrier first,
/// and each decision's ICI is taken out of the cells that follow.
std::unique_ptr<HardDetector> make_successive_detector(int fft_len);

/// QR detection (Hijazi and Ros 2010, eqs. 24 to 26) of H within `bandwidth` carriers of its
/// diagonal. The ICI from farther away is cancelled with earlier decisions. A bandwidth of
/// fft_len - 1 is exact.
std::unique_ptr<HardDetector> make_qr_detector(int fft_len, int bandwidth);

} // namespace gr::fastfade
