// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/symbol_transform.h"

#include <gnuradio/fastfade/grid.h>

namespace gr::fastfade {

/// Drops each symbol's prefix, transforms the rest, and picks out the pilots.
class Demodulator
{
public:
    explicit Demodulator(Grid grid);

    const Grid& grid() const { return d_grid; }
    /// The most pilots that a symbol has, and at least 1.
    int pilot_len() const { return d_pilot_len; }

    /// The samples of symbol number `position`, with its prefix.
    int symbol_len(uint64_t position) const
    {
        return d_grid.cp_len_at(position) + d_grid.fft_len();
    }

    /// A symbol whose window holds NaN or infinity gives zeros.
    /// \param position the first symbol's number in the grid
    /// \param pilots   [symbols, pilot_len()] or null: the received pilot cells, in the layout's
    ///                 order, and then zeros
    void process(uint64_t position, int symbols, const cf32* samples, cf32* cells, cf32* pilots);

private:
    Grid d_grid;
    int d_pilot_len = 1;
    SymbolTransform d_transform;
    std::vector<cf32> d_window;
};

} // namespace gr::fastfade
