// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fastfade/grid.h>

#include <span>

namespace gr::fastfade {

/// Consecutive received OFDM symbols, and what each one carries.
struct Run {
    std::span<const SymbolLayout* const> layouts;
    std::span<const cf32> cells; ///< [symbols, fft_len], finite

    int symbols() const { return static_cast<int>(layouts.size()); }
    const cf32* row(int symbol) const
    {
        return cells.data() + static_cast<ptrdiff_t>(symbol) * layouts[symbol]->fft_len();
    }
};

} // namespace gr::fastfade
