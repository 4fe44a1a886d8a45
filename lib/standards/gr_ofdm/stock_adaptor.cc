// SPDX-License-Identifier: GPL-3.0-or-later
#include "standards/gr_ofdm/stock_adaptor.h"

#include "dsp/require.h"
#include "engine/report.h"
#include "standards/burst/frame_format.h"

#include <numeric>

namespace gr::fastfade {
namespace {

EngineConfig stock_config(const StockFrame& frame, const StockGrid& grid)
{
    EngineConfig config =
        prefix_config(frame.fft_len, frame.cp_len, grid.band().first, grid.band().second);
    // The stock synchroniser puts the paths near the middle of the prefix, not at its start.
    config.delays = {-0.25 * frame.cp_len - 1, 1.25 * frame.cp_len + 1};
    config.is_centred = true;
    config.may_be_idle = true; // a payload may end within its last symbol, and no one says where
    return config;
}

SymbolLayout unseen_layout(int fft_len, std::pair<int, int> band)
{
    std::vector<int> carriers(band.second - band.first);
    std::iota(carriers.begin(), carriers.end(), band.first - fft_len / 2);
    std::erase(carriers, 0);
    return {fft_len, {}, Constellation(Modulation::bpsk), {}, {}, carriers};
}

} // namespace

StockAdaptor::StockAdaptor(const StockFrame& frame, int symbols_skipped)
    : d_fft_len(frame.fft_len), d_skipped(symbols_skipped),
      d_constellation(stock_constellation("bps", frame.bps_payload)), d_grid(frame, false),
      d_unseen(unseen_layout(frame.fft_len, d_grid.band())), d_engine(stock_config(frame, d_grid))
{
    require_range("symbols_skipped", symbols_skipped, 0, 16);
}

void StockAdaptor::equalise(std::span<cf32> cells, std::vector<cf32>& taps)
{
    constexpr int most_passes = 8;
    const size_t symbols = cells.size() / d_fft_len;
    if (symbols == 0)
        return;
    taps.resize(d_fft_len, 1.0F);
    d_cells.assign((1 + d_skipped + symbols) * d_fft_len, cf32());
    copy_usable(taps, d_cells.data());
    for (size_t first = 0; first < cells.size(); first += d_fft_len)
        copy_usable(cells.subspan(first, d_fft_len), &d_cells[(1 + d_skipped) * d_fft_len + first]);
    for (int column = 0; column < d_fft_len; ++column)
        taps[column] = d_cells[column] != cf32() ? d_unseen.unknown_power()[column] : 0;
    d_sounding = known_layout(taps);

    d_layouts.assign(1 + d_skipped, &d_unseen);
    d_layouts.front() = &*d_sounding;
    for (size_t n = d_skipped; n < d_skipped + symbols; ++n)
        d_layouts.push_back(&d_grid.layout(n, d_constellation, d_grid.capacity(n)));
    receive(d_engine, {{d_layouts, d_cells}, {most_passes, most_passes}});

    d_equalised.clear();
    append_equalised(d_engine, d_equalised);
    std::ranges::fill(cells, cf32());
    auto next = d_equalised.begin();
    for (size_t n = 0; n < symbols; ++n)
        for (const int column : d_layouts[1 + d_skipped + n]->data_columns())
            cells[n * d_fft_len + column] = *next++;
    d_response.clear();
    append_response(d_engine, d_response);
    taps.assign(d_response.end() - d_fft_len, d_response.end());
}

} // namespace gr::fastfade
