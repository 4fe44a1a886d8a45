// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fastfade/grid.h>

#include "dsp/plane.h"
#include "dsp/require.h"

#include <algorithm>
#include <cmath>

namespace gr::fastfade {

SymbolLayout::SymbolLayout(int fft_len, const std::vector<int>& data_carriers,
                           Constellation constellation, const std::vector<int>& pilot_carriers,
                           const std::vector<cf32>& pilot_symbols,
                           const std::vector<int>& opaque_carriers)
    : d_fft_len(fft_len), d_constellation(std::move(constellation)), d_begin_column(fft_len)
{
    require_range("fft_len", fft_len, min_fft_len, max_fft_len);
    require(pilot_symbols.size() == pilot_carriers.size(),
            "a row of pilot_symbols must have one value for each of the ", pilot_carriers.size(),
            " pilot_carriers, not ", pilot_symbols.size());

    std::vector<const char*> owner(fft_len, nullptr);
    const auto claim = [&](const char* name, const std::vector<int>& carriers) {
        std::vector<int> columns;
        for (const int carrier : carriers) {
            require_range(name, carrier, -(fft_len / 2), (fft_len - 1) / 2);
            const int column = carrier + fft_len / 2;
            if (owner[column] != nullptr)
                refuse("carrier ", carrier, " is in ", owner[column], " and again in ", name,
                       ": carriers must not overlap");
            owner[column] = name;
            d_begin_column = std::min(d_begin_column, column);
            d_end_column = std::max(d_end_column, column + 1);
            columns.push_back(column);
        }
        return columns;
    };
    d_data_columns = claim("data_carriers", data_carriers);
    d_pilot_columns = claim("pilot_carriers", pilot_carriers);
    d_opaque_columns = claim("opaque_carriers", opaque_carriers);

    d_known.resize(padded(fft_len));
    d_data_mask.resize(padded(fft_len));
    d_unknown_power.resize(padded(fft_len));
    for (size_t i = 0; i < pilot_symbols.size(); ++i) {
        require(std::abs(pilot_symbols[i]) <= 1e3F,
                "pilot_symbols must be finite and at most 1000 in magnitude, not ",
                pilot_symbols[i]);
        d_known[d_pilot_columns[i]] = pilot_symbols[i];
    }
    for (const int column : d_data_columns) {
        d_data_mask[column] = 1;
        d_unknown_power[column] = d_constellation.amplitude() * d_constellation.amplitude();
    }
    for (const int column : d_opaque_columns)
        d_unknown_power[column] = 1;
}

void SymbolLayout::fill(std::span<const uint8_t> bits, std::span<cf32> cells) const
{
    require(bits.size() == bit_count(), "bits must have length ", bit_count(), ", not ",
            bits.size());
    require(std::ssize(cells) == d_fft_len, "cells must have length ", d_fft_len, ", not ",
            cells.size());
    std::copy_n(d_known.begin(), d_fft_len, cells.begin());
    for (size_t i = 0; i < d_data_columns.size(); ++i)
        cells[d_data_columns[i]] = d_constellation.map(&bits[i * d_constellation.bits()]);
}

SymbolLayout SymbolLayout::with_data_known(std::span<const uint8_t> bits) const
{
    SymbolLayout known = *this;
    fill(bits, std::span(known.d_known).first(d_fft_len));
    for (const int column : d_data_columns)
        known.d_data_mask[column] = known.d_unknown_power[column] = 0;
    known.d_pilot_columns.insert(known.d_pilot_columns.end(), d_data_columns.begin(),
                                 d_data_columns.end());
    known.d_data_columns.clear();
    return known;
}

Grid::Grid(int cp_len, std::vector<SymbolLayout> cycle, std::vector<SymbolLayout> preamble)
    : d_cp_len(cp_len), d_cycle(std::move(cycle)), d_preamble(std::move(preamble))
{
    require(!d_cycle.empty(), "a grid must have at least one symbol in its cycle");
    require_range("cp_len", cp_len, 0, fft_len());
    for (const auto* layouts : {&d_cycle, &d_preamble})
        for (const SymbolLayout& layout : *layouts)
            require(layout.fft_len() == fft_len(), "every symbol of a grid must have fft_len ",
                    fft_len(), ", not ", layout.fft_len());
}

const SymbolLayout& Grid::symbol(uint64_t index) const
{
    if (index < d_preamble.size())
        return d_preamble[index];
    return d_cycle[(index - d_preamble.size()) % d_cycle.size()];
}

} // namespace gr::fastfade
