// SPDX-License-Identifier: GPL-3.0-or-later
#include "papers/model/bem_channel.h"

#include "dsp/row_kernels.h"

namespace gr::fastfade {

BemChannel::BemChannel(const Basis& basis, int fft_len)
    : d_fft(fft_len), d_window(basis.size(), fft_len),
      d_leakage(basis.size(), fft_len + padded(fft_len)), d_means(basis.size()),
      d_coefficients(basis.size(), fft_len), d_signals(basis.size(), fft_len), d_buffers(2, fft_len)
{
    for (int q = 0; q < basis.size(); ++q) {
        std::transform(basis.functions[q].end() - fft_len, basis.functions[q].end(), d_window[q],
                       [](cf64 value) { return cf32(value); });
        d_fft.forward(d_window[q], d_buffers[0]);
        for (int i = 0; i < d_leakage.stride(); ++i)
            d_leakage[q][i] = d_buffers[0][i % fft_len] / static_cast<float>(fft_len);
        d_means[q] = leakage(q)[0];
    }
}

void BemChannel::diagonal(cf32* response) const
{
    rows::combine(d_means.data(), {d_coefficients[0], d_coefficients.stride()}, basis_size(),
                  fft_len(), response);
}

// A cyclic shift of the cells commutes with this, so it does not matter that DC is in the middle.
void BemChannel::subtract(const cf32* cells, const cf32* received, cf32* residual)
{
    const int size = fft_len();
    for (int q = 0; q < basis_size(); ++q) {
        rows::multiply(d_coefficients[q], cells, size, d_buffers[0]);
        d_fft.inverse(d_buffers[0], d_signals[q]);
    }
    rows::sum_products({d_window[0], d_window.stride()}, {d_signals[0], d_signals.stride()},
                       basis_size(), size, d_buffers[0]);
    d_fft.forward(d_buffers[0], d_buffers[1]);
    const cf32 scale = -1 / static_cast<float>(size);
    std::copy_n(received, padded(size), residual);
    rows::add_combination(&scale, {d_buffers[1], 0}, 1, size, residual);
}

} // namespace gr::fastfade
