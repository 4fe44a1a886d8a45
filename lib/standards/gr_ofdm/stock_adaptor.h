// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "policy/schedule.h"
#include "standards/gr_ofdm/stock_grid.h"

namespace gr::fastfade {

/// Hands the engine a part of a stock frame that other blocks have found, cut out and transformed.
/// The channel taps that the sync words gave stand in for those, as a known symbol.
class StockAdaptor
{
public:
    StockAdaptor(const StockFrame& frame, int symbols_skipped);

    /// \param cells [symbols, fft_len]; data cells become equalised, and the others zero
    /// \param taps  the channel at the last sync word, which becomes that at the last symbol
    void equalise(std::span<cf32> cells, std::vector<cf32>& taps);

private:
    int d_fft_len;
    size_t d_skipped;
    Constellation d_constellation;
    StockGrid d_grid;
    SymbolLayout d_unseen; ///< a skipped symbol
    Engine d_engine;
    std::optional<SymbolLayout> d_sounding; ///< the symbol that would be received as the taps
    std::vector<const SymbolLayout*> d_layouts;
    std::vector<cf32> d_cells;
    std::vector<cf32> d_equalised;
    std::vector<cf32> d_response;
};

} // namespace gr::fastfade
