// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/symbols/estimate_writer.h"

#include "dsp/elementwise.h"

namespace gr::fastfade {

EstimateWriter::EstimateWriter(const Basis& basis, int fft_len)
    : d_reader(basis, fft_len), d_channel(basis, fft_len), d_work(3, fft_len)
{
}

void EstimateWriter::append(const Engine& engine, const WindowRotation& rotation,
                            BemEstimate& estimate)
{
    const RunShape& shape = engine.received().shape();
    size_t first = estimate.corrections.size();
    d_reader.append(engine, estimate.coefficients, &estimate.errors);
    d_reader.append_corrections(engine, estimate.corrections);
    for (int n = shape.lead; n < shape.own_end(); ++n)
        for (int a = 0; a < engine.received().run().antennas; ++a, first += shape.fft_len)
            if (rotation.samples()[a] != 0)
                rotate(rotation, a, engine.estimate().cells.mean[n],
                       &estimate.coefficients[first * d_channel.basis_size()],
                       &estimate.corrections[first]);
}

/// Puts the ramp R back. With it the channel is R H(c), of which the basis holds H(R c). The rest
/// is the jump where the window wraps, and goes into the correction, from the soft decisions.
void EstimateWriter::rotate(const WindowRotation& rotation, int antenna, const cf32* cells,
                            cf32* coefficients, cf32* correction)
{
    const int fft_len = d_channel.fft_len();
    const auto row = [&](ptrdiff_t q) { return coefficients + q * fft_len; };
    const cf32* const zeros = d_work[0];
    const auto minus_signal = [&](cf32* out) {
        for (int q = 0; q < d_channel.basis_size(); ++q)
            std::copy_n(row(q), fft_len, d_channel.coefficients()[q]);
        d_channel.subtract(cells, zeros, out);
    };
    minus_signal(d_work[1]);
    elementwise().add_scaled(correction, d_work[1], -1.0F, correction, fft_len);
    rotation.redo(antenna, correction);
    for (int q = 0; q < d_channel.basis_size(); ++q)
        rotation.redo(antenna, row(q));
    minus_signal(d_work[2]);
    elementwise().add_scaled(correction, d_work[2], 1.0F, correction, fft_len);
}

} // namespace gr::fastfade
