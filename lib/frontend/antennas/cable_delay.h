// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/plane.h"

#include <span>

namespace gr::fastfade {

/// How much later than the first antenna another one hears a source that dominates both.
class CableDelay
{
public:
    /// Samples are read this far before and after those that are named.
    static constexpr int reach = 8;

    /// Returns whether the delay has changed by much.
    bool measure(const cf32* first, const cf32* other, int count);
    /// Not where no source dominates.
    bool matters() const { return d_delay != 0; }
    double samples() const;
    /// For a search: the first antenna's samples delayed, and the other's as they are. Both are
    /// smoothed, which takes out the band's edges, where a short filter cannot delay.
    void align(const cf32* first, const cf32* other, std::span<cf32* const, 2> out,
               int count) const;
    /// Advances the other's, to -45 dB in 90% of the band.
    void undo(const cf32* other, cf32* out, int count) const;
    /// How far around the named samples that reads.
    int undo_reach() const;

private:
    int d_delay = 0; ///< in fractions of a sample
};

} // namespace gr::fastfade
