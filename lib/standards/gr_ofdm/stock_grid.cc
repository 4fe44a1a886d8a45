// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/gr_ofdm/stock_grid.h"

#include "dsp/require.h"
#include "fec/bits.h"

#include <algorithm>
#include <array>
#include <numbers>
#include <numeric>
#include <random>

namespace gr::fastfade {
namespace {

constexpr std::array stock_modulations{Modulation::bpsk, Modulation::qpsk, Modulation::psk8};
constexpr size_t polarity_period = 127;

/// GNU Radio takes both k - fft_len and k for carrier k.
std::vector<std::vector<int>> signed_rows(const char* name, std::vector<std::vector<int>> rows,
                                          int fft_len)
{
    for (std::vector<int>& row : rows) {
        for (int& carrier : row) {
            require_range(name, carrier, -fft_len, fft_len);
            carrier = (carrier + fft_len + fft_len / 2) % fft_len - fft_len / 2;
        }
    }
    if (rows.empty())
        rows.emplace_back();
    return rows;
}

} // namespace

StockFrame StockFrame::usual()
{
    StockFrame frame;
    frame.pilot_carriers = {{-21, -7, 7, 21}};
    std::vector<int>& occupied = frame.occupied_carriers.emplace_back();
    for (int carrier = -26; carrier <= 26; ++carrier)
        if (carrier != 0 && std::ranges::count(frame.pilot_carriers[0], carrier) == 0)
            occupied.push_back(carrier);
    std::tie(frame.sync_word1, frame.sync_word2) = default_sync_words(frame);
    return frame;
}

std::pair<std::vector<cf32>, std::vector<cf32>> default_sync_words(const StockFrame& frame)
{
    const int fft_len = frame.fft_len;
    require_range("fft_len", fft_len, min_fft_len, max_fft_len);
    std::vector<bool> is_active(fft_len);
    for (const auto& rows : {signed_rows("occupied_carriers", frame.occupied_carriers, fft_len),
                             signed_rows("pilot_carriers", frame.pilot_carriers, fft_len)})
        for (const int carrier : rows.front())
            is_active[(carrier + fft_len) % fft_len] = true;

    // NumPy's seed(42) and randint(2) are the Mersenne twister's lowest bit.
    const auto word = [&](int first, int step, float amplitude) {
        std::mt19937 random(42);
        std::vector<cf32> cells(fft_len);
        for (int bin = first; bin < fft_len; bin += step)
            if (is_active[bin])
                cells[(bin + fft_len / 2) % fft_len] = (random() & 1) != 0 ? -amplitude : amplitude;
        cells[fft_len / 2] = 0;
        return cells;
    };
    return {word(1, 2, std::numbers::sqrt2_v<float>), word(0, 1, 1)};
}

Constellation stock_constellation(const char* name, int bits)
{
    require_range(name, bits, 1, 3);
    return Constellation(stock_modulations[bits - 1], bits == 2 ? 2 : 1);
}

int stock_bits(const std::string& modulation)
{
    const auto* found = std::ranges::find(stock_modulations, parse_modulation(modulation));
    require(found != stock_modulations.end(),
            "gr-ofdm's modulation must be bpsk, qpsk or 8psk, not '", modulation, "'");
    return static_cast<int>(found - stock_modulations.begin()) + 1;
}

StockGrid::StockGrid(const StockFrame& frame, bool has_usual_pilots) : d_fft_len(frame.fft_len)
{
    require_range("fft_len", d_fft_len, min_fft_len, max_fft_len);
    require_range("cp_len", frame.cp_len, 0, d_fft_len);
    d_occupied = signed_rows("occupied_carriers", frame.occupied_carriers, d_fft_len);
    d_pilots = signed_rows("pilot_carriers", frame.pilot_carriers, d_fft_len);
    require(std::ranges::none_of(d_occupied, &std::vector<int>::empty),
            "every row of occupied_carriers must list at least one carrier");
    if (has_usual_pilots) { // their polarity is that of IEEE 802.11
        std::array<uint8_t, (polarity_period + 7) / 8> polarities{};
        scramble(polarities, 0x7f);
        append_bits(polarities, d_polarities);
    }
    for (size_t symbol = 0; symbol < std::lcm(d_occupied.size(), d_pilots.size()); ++symbol)
        layout(symbol, Constellation(Modulation::bpsk), capacity(symbol)); // refuses an overlap now
}

const SymbolLayout& StockGrid::layout(size_t symbol, const Constellation& constellation,
                                      size_t cells)
{
    const bool negated = !d_polarities.empty() && d_polarities[symbol % polarity_period] != 0;
    const std::tuple key(symbol % d_occupied.size(), symbol % d_pilots.size(), negated,
                         constellation.modulation(), cells);
    if (const auto found = d_layouts.find(key); found != d_layouts.end())
        return found->second;

    std::vector<int> data = d_occupied[std::get<0>(key)];
    data.resize(cells);
    const std::vector<int>& pilots = d_pilots[std::get<1>(key)];
    const float sign = negated ? -1 : 1;
    SymbolLayout layout =
        d_polarities.empty()
            ? SymbolLayout(d_fft_len, data, constellation, {}, {}, pilots)
            : SymbolLayout(d_fft_len, data, constellation, pilots, {sign, sign, sign, -sign});
    return d_layouts.emplace(key, std::move(layout)).first->second;
}

std::pair<int, int> StockGrid::band() const
{
    std::pair band(d_fft_len, 0);
    for (const auto& [key, layout] : d_layouts)
        band = {std::min(band.first, layout.begin_column()),
                std::max(band.second, layout.end_column())};
    return band;
}

} // namespace gr::fastfade
