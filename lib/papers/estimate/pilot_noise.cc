// SPDX-License-Identifier: GPL-3.0-or-later
#include "papers/estimate/pilot_noise.h"

#include <cmath>

namespace gr::fastfade {

PilotNoise::PilotNoise(const PathModel& model, bool with_ici)
    : d_fft_len(model.fft_len()), d_noise_variance(usable_noise_variance(model.prior()))
{
    if (!with_ici)
        return;
    const double doppler = model.prior().doppler;
    const int size = 4 + static_cast<int>(4 * doppler);
    const Basis basis = polynomial_basis(size, d_fft_len);
    const Dynamics dynamics =
        fit_dynamics(basis, model.symbol_len(), jakes_spectrum(doppler), 1, 1e-9);
    DenseMatrix factor(size, size);
    std::copy(dynamics.covariance.begin(), dynamics.covariance.end(), factor[0]);
    dense::cholesky(factor);

    const BemChannel channel(basis, d_fft_len);
    const double amplitude = std::sqrt(total_power(model.prior()));
    d_leakage.reset(d_fft_len, size);
    for (int distance = 0; distance < d_fft_len; ++distance)
        for (int q = 0; q < size; ++q)
            for (int j = 0; j <= q; ++j)
                d_leakage[distance][j] +=
                    amplitude * cf64(channel.leakage(q)[distance]) * factor[q][j];
}

cf64 PilotNoise::covariance(const SymbolLayout& layout, int first, int second) const
{
    cf64 sum = first == second ? d_noise_variance : 0;
    // A cell counts where it is within reach of both, so the matrix stays positive.
    constexpr int reach = 128;
    const int apart = std::abs(first - second);
    if (d_leakage.rows() == 0 || std::min(apart, d_fft_len - apart) > 2 * reach)
        return sum;
    const auto wrap = [&](int column) { return (column + 2 * d_fft_len) % d_fft_len; };
    const int count = std::min(2 * reach + 1, d_fft_len);
    for (int offset = -count / 2; offset < count - count / 2; ++offset) {
        const int source = wrap(first - offset);
        const int other = wrap(second - source);
        const double power = layout.unknown_power()[source];
        if (power > 0 && std::min(other, d_fft_len - other) <= reach)
            sum += power *
                   dense::dot_conj(d_leakage[wrap(offset)], d_leakage[other], d_leakage.columns());
    }
    return sum;
}

DenseMatrix PilotNoise::covariance(const SymbolLayout& layout, std::span<const int> columns) const
{
    const auto count = static_cast<int>(columns.size());
    DenseMatrix matrix(count, count);
    for (int k = 0; k < count; ++k)
        for (int m = 0; m <= k; ++m)
            matrix[k][m] = covariance(layout, columns[k], columns[m]);
    return matrix;
}

} // namespace gr::fastfade
