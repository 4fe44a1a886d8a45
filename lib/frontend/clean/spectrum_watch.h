// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/clean/periodogram.h"

namespace gr::fastfade {

/// A cheap look-out for narrowband interferers, from a short probe of the stream now and then.
class SpectrumWatch
{
public:
    static constexpr int probe_len = 256;

    explicit SpectrumWatch(const Prominence& prominence);

    /// Takes the next probe, and returns whether something stands out in the last few.
    bool suspects(const cf32* probe);
    void forget() { d_probes = 0; }

private:
    Prominence d_prominence;
    Periodogram d_periodogram;
    AlignedVector<cf32> d_spectrum;
    AlignedVector<float> d_shares; ///< of the power, by slot, averaged
    int d_probes = 0;
};

} // namespace gr::fastfade
