// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/correct/leak_predictor.h"

#include "dsp/elementwise.h"

#include <utility>

namespace gr::fastfade {

// The FFTs take the cells as they lie, with DC in the middle. That is a tone in time, which only
// turns a neighbouring symbol against this one.

LeakPredictor::LeakPredictor(int fft_len) : d_fft(fft_len), d_work(4, fft_len) {}

void LeakPredictor::load(const RunShape& shape, const SoftCells& cells)
{
    for (int port = 0; port < shape.ports; ++port) {
        d_sent[port].reshape(shape.symbols, shape.fft_len);
        for (int n = 0; n < shape.symbols; ++n)
            d_fft.inverse(cells.sent(shape, n).mean[port], d_sent[port][n]);
    }
}

void LeakPredictor::add_side(const AntennaRun& run, int symbol, int port,
                             std::span<const int> delays, cf32* out)
{
    constexpr float towards_edge = 1.5F; // the linear term, a little inside the window's edge
    const Elementwise& row = elementwise();
    const RunShape& shape = run.shape;
    const Plane<cf32>& sent = d_sent[port];
    const int size = shape.fft_len;
    const bool is_late = delays.front() > 0;
    cf32* const response = d_work[0];
    cf32* const taps = d_work[1];
    cf32* const difference = d_work[2];
    cf32* const samples = d_work[3];

    std::fill_n(response, size, cf32());
    const cf32* const mean = run.response(0, symbol, port) + shape.begin;
    if (run.channel.terms > 1)
        row.add_scaled(mean, run.response(1, symbol, port) + shape.begin,
                       is_late ? -towards_edge : towards_edge, response + shape.begin,
                       shape.width());
    else
        std::copy_n(mean, shape.width(), response + shape.begin);
    d_fft.inverse(response, taps);

    // What was sent beyond the symbol, less what its cyclic extension has there.
    const int other = is_late ? symbol - 1 : symbol + 1;
    const bool has_other = other >= 0 && other < shape.symbols;
    const int cp_len = shape.cp_lens[is_late || !has_other ? symbol : other];
    const int reach = std::clamp(is_late ? delays.back() - cp_len : -delays.front(), 0, size);
    const int shift = is_late ? cp_len : -cp_len;
    const int dc_column = size / 2;
    const cf32 turn = has_other ? phasor(-1.0 * shift * dc_column / size) : 0;
    for (int i = 0, t = is_late ? -cp_len - reach : 0; i < reach; ++i, ++t)
        difference[i] = turn * sent[has_other ? other : symbol][(t + shift + 2 * size) % size] -
                        sent[symbol][(t + 2 * size) % size];

    std::fill_n(samples, size, cf32());
    for (const int delay : delays) {
        const int over = std::clamp(is_late ? delay - cp_len : -delay, 0, reach);
        cf32* const to = is_late ? samples : samples + size - over;
        row.add_scaled(to, is_late ? difference + reach - over : difference,
                       taps[(delay + size) % size] / static_cast<float>(size * size), to, over);
    }
    d_fft.forward(samples, response);
    row.add_scaled(out, response, 1.0F, out, size);
}

void LeakPredictor::predict(const AntennaRun& run, const StrayDelays& delays, Plane<cf32>& leak)
{
    constexpr float least_share = 0.3F; // of the prediction that is seen: wrong decisions hide some
    const Elementwise& row = elementwise();
    const int size = run.shape.fft_len;
    d_sum.reset(run.symbols, size);
    const auto count = static_cast<int>(d_sum.size());
    for (const std::vector<int>* side : {&delays.early, &delays.late}) {
        if (side->empty())
            continue;
        float seen = 0;
        d_side.reset(run.symbols, size);
        for (int n = 0; n < run.symbols; ++n) {
            for (int port = 0; port < run.shape.ports; ++port)
                add_side(run, n, port, *side, d_side[n]);
            seen += row.dot(d_side[n], run.channel.residual[n], size).real();
            if (leak.rows() > 0)
                seen += row.dot(d_side[n], leak[n], size).real();
        }
        if (seen > least_share * row.energy(d_side.data(), count))
            row.add_scaled(d_sum.data(), d_side.data(), 1.0F, d_sum.data(), count);
    }
    std::swap(d_sum, leak);
}

} // namespace gr::fastfade
