// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fastfade/grid.h>
#include <gnuradio/fastfade/stock_frame.h>

#include <map>

namespace gr::fastfade {

/// GNU Radio's constellation for 1, 2 or 3 bits a cell. Its QPSK has magnitude 2.
Constellation stock_constellation(const char* name, int bits);
int stock_bits(const std::string& modulation);

/// The layouts of the symbols after a stock frame's sync words, made as they are asked for.
class StockGrid
{
public:
    /// \param has_usual_pilots whether pilots have `ofdm_tx`'s default values, or are opaque
    StockGrid(const StockFrame& frame, bool has_usual_pilots);

    /// The data cells of a symbol, counted from the header.
    size_t capacity(size_t symbol) const { return d_occupied[symbol % d_occupied.size()].size(); }
    /// Its layout with only the first `cells` of them in use. It lives as long as this object.
    const SymbolLayout& layout(size_t symbol, const Constellation& constellation, size_t cells);
    /// The first column that any symbol uses, and one past the last.
    std::pair<int, int> band() const;

private:
    int d_fft_len;
    std::vector<std::vector<int>> d_occupied;
    std::vector<std::vector<int>> d_pilots;
    std::vector<uint8_t> d_polarities; ///< empty where the pilots are opaque
    std::map<std::tuple<size_t, size_t, bool, Modulation, size_t>, SymbolLayout> d_layouts;
};

} // namespace gr::fastfade
