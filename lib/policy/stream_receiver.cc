// SPDX-License-Identifier: GPL-3.0-or-later
#include "policy/stream_receiver.h"

namespace gr::fastfade {

StreamReceiver::StreamReceiver(EngineConfig config, int passes)
    : d_engine(std::move(config)), d_passes(passes)
{
}

Outcome StreamReceiver::receive(const Run& block, Decoder& decoder, const MeasuredChannel* measured,
                                int most_passes)
{
    const int settled = extend_window(block);
    const Run window{d_layouts, d_cells, block.antennas, d_cp_lens};
    return fastfade::receive(d_engine, {window, {d_passes, most_passes}, settled, measured, true},
                             decoder, d_link);
}

void StreamReceiver::restart()
{
    d_layouts.clear();
    d_cp_lens.clear();
    d_link = {};
}

int StreamReceiver::extend_window(const Run& block)
{
    // A smoother forgets its start within a few symbols, but the learners want more than that.
    constexpr int least_settled = 4;
    constexpr int least_window = 16;
    const EngineConfig& config = d_engine.config();
    const auto earlier = static_cast<int>(d_layouts.size());
    const int settled = std::min(std::max(least_settled, least_window - block.symbols()), earlier);

    d_layouts.erase(d_layouts.begin(), d_layouts.end() - settled);
    d_layouts.insert(d_layouts.end(), block.layouts.begin(), block.layouts.end());
    d_cp_lens.erase(d_cp_lens.begin(), d_cp_lens.end() - settled);
    d_cp_lens.insert(d_cp_lens.end(), block.cp_lens.begin(), block.cp_lens.end());
    d_cp_lens.resize(d_layouts.size(), config.cp_len);

    std::swap(d_cells, d_earlier_cells);
    d_cells.clear();
    for (int a = 0; a < block.antennas; ++a) {
        const cf32* const end = d_earlier_cells.data() + (a + 1) * earlier * config.fft_len;
        d_cells.insert(d_cells.end(), end - settled * config.fft_len, end);
        d_cells.insert(d_cells.end(), block.row(0, a),
                       block.row(0, a) + block.symbols() * config.fft_len);
    }
    return settled;
}

} // namespace gr::fastfade
