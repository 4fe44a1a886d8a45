// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/symbols/demodulator.h"

#include "grid/run.h"

#include <algorithm>

namespace gr::fastfade {

Demodulator::Demodulator(Grid grid)
    : d_grid(std::move(grid)), d_transform(d_grid.fft_len(), 0), d_window(d_grid.fft_len())
{
    for (const SymbolLayout* layout : all_layouts(d_grid))
        d_pilot_len = std::max(d_pilot_len, static_cast<int>(layout->pilot_columns().size()));
}

void Demodulator::process(uint64_t position, int symbols, const cf32* samples, cf32* cells,
                          cf32* pilots)
{
    for (int symbol = 0; symbol < symbols; ++symbol) {
        copy_usable({samples + d_grid.cp_len_at(position + symbol), d_window.size()},
                    d_window.data());
        d_transform.transform(d_window.data(), {}, cells);
        if (pilots != nullptr) {
            std::fill_n(pilots, d_pilot_len, cf32{});
            std::ranges::transform(d_grid.symbol(position + symbol).pilot_columns(), pilots,
                                   [&](int column) { return cells[column]; });
            pilots += d_pilot_len;
        }
        samples += symbol_len(position + symbol);
        cells += d_grid.fft_len();
    }
}

} // namespace gr::fastfade
