// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "engine/model/soft_estimate.h"

namespace gr::fastfade {

/// The whole delays, in samples, that lie outside the prefix and hold power.
struct StrayDelays {
    std::vector<int> early; ///< below 0
    std::vector<int> late;  ///< beyond the prefix

    bool empty() const { return early.empty() && late.empty(); }
};

/// Works out what paths outside the prefix leak between symbols, from the soft decisions.
///
/// A late path brings the previous symbol's tail into the start of the FFT window, where the model
/// has the symbol's own; an early one brings the next symbol's prefix into its end. The *leak* is
/// the difference. Once it is subtracted, the model of a cyclic channel holds for every path.
class LeakPredictor
{
public:
    explicit LeakPredictor(int fft_len);

    /// Takes the cells that were sent, for all antennas.
    void load(const RunShape& shape, const SoftCells& cells);
    /// Replaces `leak`, which has been subtracted from the run's cells, by a better one. It is zero
    /// where the residual does not bear it out: cells may have been turned to look delayed.
    void predict(const AntennaRun& run, const StrayDelays& delays, Plane<cf32>& leak);

private:
    /// Adds to `out`.
    void add_side(const AntennaRun& run, int symbol, int port, std::span<const int> delays,
                  cf32* out);

    Fft d_fft;
    PerPort<Plane<cf32>> d_sent; ///< each symbol's samples
    Plane<cf32> d_work;
    Plane<cf32> d_side;
    Plane<cf32> d_sum;
};

} // namespace gr::fastfade
