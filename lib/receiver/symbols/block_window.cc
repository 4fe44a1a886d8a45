// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/symbols/block_window.h"

#include <utility>

namespace gr::fastfade {

void BlockWindow::restart()
{
    d_layouts.clear();
    d_cp_lens.clear();
}

void BlockWindow::pass_over(const Run& symbols, Engine& engine)
{
    next(symbols, {}, engine);
    d_is_received = false;
}

/// Makes pilots of the decisions on the engine's last symbols.
void BlockWindow::make_known(int symbols, Engine& engine)
{
    const RunShape& shape = engine.received().shape();
    const std::span<const float> llrs = engine.llrs();
    std::vector<uint8_t> bits;
    for (int n = std::max(shape.lead, shape.symbols - symbols); n < shape.symbols; ++n) {
        bits.clear();
        for (size_t bit = shape.first_bits[n]; bit < shape.first_bits[n + 1]; ++bit)
            bits.push_back(llrs[bit] > 0 ? 1 : 0);
        d_layouts[n] = &d_decided.emplace_back(d_layouts[n]->with_data_known(bits));
        if (d_decided.size() > least_window)
            d_decided.pop_front();
    }
}

Task BlockWindow::next(const Run& block, Effort effort, Engine& engine)
{
    const EngineConfig& config = engine.config();
    const auto earlier = static_cast<int>(d_layouts.size());
    const int lead = std::min(std::max(least_lead, least_window - block.symbols()), earlier);
    if (std::exchange(d_is_received, true) && lead > 0 && needs_decisions(engine, lead))
        make_known(lead, engine);

    d_layouts.erase(d_layouts.begin(), d_layouts.end() - lead);
    d_layouts.insert(d_layouts.end(), block.layouts.begin(), block.layouts.end());
    d_cp_lens.erase(d_cp_lens.begin(), d_cp_lens.end() - lead);
    d_cp_lens.insert(d_cp_lens.end(), block.cp_lens.begin(), block.cp_lens.end());
    d_cp_lens.resize(d_layouts.size(), config.cp_len);

    std::swap(d_cells, d_earlier_cells);
    d_cells.clear();
    for (int a = 0; a < block.antennas; ++a) {
        const cf32* const end = d_earlier_cells.data() + (a + 1) * earlier * config.fft_len;
        d_cells.insert(d_cells.end(), end - lead * config.fft_len, end);
        d_cells.insert(d_cells.end(), block.row(0, a),
                       block.row(0, a) + block.symbols() * config.fft_len);
    }
    return {.run = {d_layouts, d_cells, block.antennas, d_cp_lens},
            .effort = effort,
            .lead = lead,
            .is_stream = true,
            .is_shown = true};
}

} // namespace gr::fastfade
