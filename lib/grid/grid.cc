// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fastfade/grid.h>

#include "dsp/plane.h"
#include "dsp/require.h"
#include "grid/alamouti.h"

#include <algorithm>
#include <cmath>
#include <map>

namespace gr::fastfade {
namespace {

std::vector<int> rising_carriers(const std::vector<DataCarriers>& data)
{
    std::vector<int> all;
    for (const DataCarriers& group : data)
        all.insert(all.end(), group.carriers.begin(), group.carriers.end());
    std::ranges::sort(all);
    return all;
}

std::vector<cf32> known_row(int fft_len, std::span<const int> columns, std::span<const cf32> values)
{
    require(values.size() == columns.size(),
            "a row of pilot_symbols must have one value for each of the ", columns.size(),
            " pilot_carriers, not ", values.size());
    std::vector<cf32> row(padded(fft_len));
    for (size_t i = 0; i < values.size(); ++i) {
        require(std::abs(values[i]) <= 1e6F,
                "pilot_symbols must be finite and at most 1e6 in magnitude, not ", values[i]);
        row[columns[i]] = values[i];
    }
    return row;
}

} // namespace

SymbolLayout::SymbolLayout(int fft_len, const std::vector<int>& data_carriers,
                           Constellation constellation, const std::vector<int>& pilot_carriers,
                           const std::vector<cf32>& pilot_symbols,
                           const std::vector<int>& opaque_carriers)
    : d_fft_len(fft_len), d_constellations{std::move(constellation)},
      d_bit_count(data_carriers.size() * d_constellations[0].bits()), d_begin_column(fft_len)
{
    require_range("fft_len", fft_len, min_fft_len, max_fft_len);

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

    d_known = known_row(fft_len, d_pilot_columns, pilot_symbols);
    d_data_mask.resize(padded(fft_len));
    d_unknown_power.resize(padded(fft_len));
    for (const int column : d_data_columns) {
        d_data_mask[column] = 1;
        d_unknown_power[column] = std::norm(d_constellations[0].amplitude());
    }
    for (const int column : d_opaque_columns)
        d_unknown_power[column] = 1;
    sum_power();
}

SymbolLayout::SymbolLayout(int fft_len, const std::vector<DataCarriers>& data,
                           const std::vector<int>& pilot_carriers,
                           const std::vector<cf32>& pilot_symbols,
                           const std::vector<int>& opaque_carriers)
    : SymbolLayout(fft_len, rising_carriers(data), Constellation(Modulation::bpsk), pilot_carriers,
                   pilot_symbols, opaque_carriers)
{
    if (d_data_columns.empty())
        return;
    d_constellations.clear();
    d_bit_count = 0;
    for (const auto& [carriers, constellation] : data) {
        if (carriers.empty())
            continue;
        d_constellations.push_back(constellation);
        d_bit_count += carriers.size() * constellation.bits();
        for (const int carrier : carriers) {
            d_data_mask[carrier + fft_len / 2] = static_cast<float>(d_constellations.size());
            d_unknown_power[carrier + fft_len / 2] = std::norm(constellation.amplitude());
        }
    }
    sum_power();
}

SymbolLayout SymbolLayout::with_second_port(const std::vector<cf32>& pilot_symbols,
                                            Diversity diversity) const
{
    require(diversity != Diversity::alamouti || d_data_columns.size() % 2 == 0,
            "alamouti sends a symbol's data cells in pairs, so their number must be even, not ",
            d_data_columns.size());
    SymbolLayout layout = *this;
    layout.d_second_known = known_row(d_fft_len, d_pilot_columns, pilot_symbols);
    layout.d_diversity = diversity;
    layout.sum_power();
    return layout;
}

void SymbolLayout::sum_power()
{
    d_power = d_unknown_power;
    for (int port = 0; port < ports(); ++port)
        for (const int column : d_pilot_columns)
            d_power[column] += std::norm(known(port)[column]);
}

void SymbolLayout::fill(std::span<const uint8_t> bits, std::span<cf32> cells) const
{
    require(bits.size() == bit_count(), "bits must have length ", bit_count(), ", not ",
            bits.size());
    const int filled_ports = std::ssize(cells) == d_fft_len ? 1 : ports();
    require(std::ssize(cells) == ptrdiff_t{filled_ports} * d_fft_len, "cells must have length ",
            filled_ports * d_fft_len, ", not ", cells.size());
    for (int port = 0; port < filled_ports; ++port)
        std::copy_n(known(port), d_fft_len, cells.begin() + ptrdiff_t{port} * d_fft_len);
    for (const int column : d_data_columns) {
        const Constellation& points = constellation_at(column);
        cells[column] = points.map(bits.data());
        bits = bits.subspan(points.bits());
    }
    if (d_diversity == Diversity::alamouti)
        encode_alamouti(d_data_columns, cells.data(),
                        filled_ports > 1 ? &cells[d_fft_len] : nullptr);
}

SymbolLayout SymbolLayout::with_data_known(std::span<const uint8_t> bits) const
{
    SymbolLayout known = *this;
    if (ports() == 1) {
        fill(bits, std::span(known.d_known).first(d_fft_len));
    } else {
        std::vector<cf32> cells(static_cast<size_t>(ports()) * d_fft_len);
        fill(bits, cells);
        std::copy_n(cells.begin(), d_fft_len, known.d_known.begin());
        std::copy_n(cells.begin() + d_fft_len, d_fft_len, known.d_second_known.begin());
    }
    for (const int column : d_data_columns)
        known.d_data_mask[column] = known.d_unknown_power[column] = 0;
    known.d_pilot_columns.insert(known.d_pilot_columns.end(), d_data_columns.begin(),
                                 d_data_columns.end());
    known.d_data_columns.clear();
    known.d_bit_count = 0;
    known.sum_power();
    return known;
}

Grid::Grid(int cp_len, std::vector<SymbolLayout> cycle, std::vector<SymbolLayout> preamble)
    : d_cp_len(cp_len), d_cp_lens(preamble.size() + cycle.size(), cp_len),
      d_cycle(std::move(cycle)), d_preamble(std::move(preamble))
{
    require(!d_cycle.empty(), "a grid must have at least one symbol in its cycle");
    require_range("cp_len", cp_len, 0, fft_len());
    for (const auto* layouts : {&d_cycle, &d_preamble}) {
        for (const SymbolLayout& layout : *layouts) {
            require(layout.ports() == 1,
                    "a grid's symbols must have one port: a Description takes two");
            require(layout.fft_len() == fft_len(), "every symbol of a grid must have fft_len ",
                    fft_len(), ", not ", layout.fft_len());
        }
    }
}

Grid Grid::with_prefixes(std::vector<int> cp_lens, std::vector<SymbolLayout> cycle,
                         std::vector<SymbolLayout> preamble)
{
    Grid grid(0, std::move(cycle), std::move(preamble));
    require(cp_lens.size() == grid.d_cp_lens.size(), "cp_len must list a prefix for each of the ",
            grid.d_cp_lens.size(), " symbols, not ", cp_lens.size());
    std::map<int, int> counts;
    for (const int cp_len : cp_lens) {
        require_range("cp_len", cp_len, 0, grid.fft_len());
        ++counts[cp_len];
    }
    grid.d_cp_len =
        std::ranges::max_element(counts, {}, [](const auto& entry) { return entry.second; })->first;
    grid.d_cp_lens = std::move(cp_lens);
    return grid;
}

bool Grid::has_even_prefixes() const
{
    return std::ranges::count(d_cp_lens, d_cp_len) == std::ssize(d_cp_lens);
}

size_t Grid::place(uint64_t index) const
{
    const size_t first = d_preamble.size();
    return index < first ? index : first + (index - first) % d_cycle.size();
}

const SymbolLayout& Grid::symbol(uint64_t index) const
{
    const size_t at = place(index);
    return at < d_preamble.size() ? d_preamble[at] : d_cycle[at - d_preamble.size()];
}

} // namespace gr::fastfade
