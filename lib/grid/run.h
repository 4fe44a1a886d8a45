// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fastfade/grid.h>

#include <span>

namespace gr::fastfade {

/// Consecutive received OFDM symbols, and what each one carries.
struct Run {
    std::span<const SymbolLayout* const> layouts;
    std::span<const cf32> cells; ///< [antennas, symbols, fft_len], finite
    int antennas = 1;
    std::span<const int> cp_lens = {}; ///< of each symbol, or none where all have the usual one
    size_t antenna_stride = 0; ///< in cells, where the antennas do not follow each other at once

    int symbols() const { return static_cast<int>(layouts.size()); }
    const cf32* row(int symbol, int antenna = 0) const
    {
        return cells.data() +
               antenna * (antenna_stride != 0 ? antenna_stride : cells.size() / antennas) +
               static_cast<ptrdiff_t>(symbol) * layouts[symbol]->fft_len();
    }
    /// Some of its symbols, at least one.
    Run part(int first, int count) const
    {
        return {layouts.subspan(first, count), cells.subspan(row(first) - row(0)), antennas,
                cp_lens.empty() ? cp_lens : cp_lens.subspan(first, count),
                static_cast<size_t>(antennas > 1 ? row(0, 1) - row(0) : 0)};
    }
};

/// Copies a row of cells, as zeros if any of them is NaN, infinite or too large to square.
void copy_usable(std::span<const cf32> cells, cf32* out);

/// The most that any of these layouts has.
int port_count(std::span<const SymbolLayout> layouts);

/// The preamble's layouts, then the cycle's.
std::vector<const SymbolLayout*> all_layouts(const Grid& grid);

} // namespace gr::fastfade
