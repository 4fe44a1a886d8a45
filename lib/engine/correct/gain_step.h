// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "engine/model/soft_estimate.h"

#include <optional>

namespace gr::fastfade {

/// A change of a receiver's gain inside a run.
struct GainStep {
    int antenna = 0;
    float gain = 1; ///< of the amplitude after it, over that before
    int first = 0;  ///< the first symbol that it may lie in
    /// What undoes it, for each sample in the FFT windows of that symbol and the next few. The
    /// step's place is uncertain, so this is a mean over where it may be.
    Plane<float> factors;
};

/// The most abrupt change of power, if fading does not explain it. It needs nothing but the
/// received cells: the power of an OFDM signal is steady.
std::optional<GainStep> find_gain_step(const RunShape& shape, const Plane<cf32>& cells);
void undo(const GainStep& step, const RunShape& shape, Plane<cf32>& cells);

} // namespace gr::fastfade
