// SPDX-License-Identifier: GPL-3.0-or-later
#include "papers/detect/banded_qr.h"

#include "papers/detect/hard_detector.h"

namespace gr::fastfade {

BandedQr::BandedQr(int fft_len, int bandwidth, int antennas)
    : d_size(fft_len), d_band(std::min(bandwidth, fft_len - 1)),
      d_width(std::min(2 * d_band + 1, fft_len)),
      d_branches(antennas, {{fft_len, d_width}, {fft_len, d_width}}), d_upper(fft_len, d_width),
      d_multipliers(fft_len, d_width), d_weights(d_width), d_inverse_pivots(fft_len),
      d_rotated(fft_len + max_lanes)
{
}

void BandedQr::form(int antenna, const BemChannel& channel, const float* unknown,
                    const float* weights)
{
    const int basis_size = channel.basis_size();
    d_taps.reset(basis_size, 2 * d_band + 1 + max_lanes);
    d_gains.reset(basis_size, d_size + max_lanes);
    for (int q = 0; q < basis_size; ++q) {
        std::reverse_copy(channel.leakage(q) - d_band, channel.leakage(q) + d_band + 1, d_taps[q]);
        for (int m = 0; m < d_size; ++m)
            d_gains[q][m] = unknown[m] == 0 ? cf32{} : channel.coefficients()[q][m];
    }
    for (int k = 0; k < d_size; ++k) {
        const auto [first, count] = band(k);
        cf32* const row = d_branches[antenna].matrix.at(k, first);
        rows::sum_products({d_taps[0] + (first - k + d_band), d_taps.stride()},
                           {d_gains[0] + first, d_gains.stride()}, basis_size, count, row);
        if (weights[k] != 1)
            elementwise().scale(row, weights[k], row, padded(count));
    }
}

void BandedQr::add_gram_row(Branch& branch, int i)
{
    const auto [first, count] = band(i);
    for (int k = 0; k < count; ++k) {
        branch.columns[i][k] = *branch.matrix.at(first + k, i);
        d_weights[k] = std::conj(branch.columns[i][k]);
    }
    rows::add_combination(d_weights.data(), {branch.matrix.at(first, i), branch.matrix.pitch()},
                          count, row_length(i), d_upper.at(i, i));
}

void BandedQr::factorise(const float* unknown, const float* loading)
{
    constexpr float least_pivot_share = 1e-5F; // below it, a pivot is mostly rounding
    for (int i = 0; i < d_size; ++i) {
        d_inverse_pivots[i] = 0;
        if (unknown[i] == 0)
            continue;
        cf32* row = d_upper.at(i, i);
        std::fill_n(row, padded(row_length(i)), cf32{});
        for (Branch& branch : d_branches)
            add_gram_row(branch, i);
        if (loading != nullptr)
            *row += loading[i];
        const float energy = row->real();

        const Span earlier = above(i);
        for (int j = 0; j < earlier.count; ++j) {
            const int other = earlier.first + j;
            d_multipliers[i][j] = *d_upper.at(other, i) * d_inverse_pivots[other];
            d_weights[j] = -std::conj(d_multipliers[i][j]);
        }
        rows::add_combination(d_weights.data(), {d_upper.at(earlier.first, i), d_upper.pitch()},
                              earlier.count, row_length(i), row);
        if (row->real() > least_pivot_share * energy)
            d_inverse_pivots[i] = inverse_power(row->real());
    }
}

void BandedQr::rotate(const float* unknown, const Plane<cf32>& received, const cf32* offsets)
{
    for (int i = 0; i < d_size; ++i) {
        if (unknown[i] == 0)
            continue;
        const Span reached = band(i);
        const Span earlier = above(i);
        cf32 sum = offsets == nullptr ? cf32{} : offsets[i];
        for (int a = 0; const Branch& branch : d_branches)
            sum += rows::dot(branch.columns[i], received[a++] + reached.first, reached.count);
        d_rotated[i] = sum - rows::dot(d_multipliers[i], &d_rotated[earlier.first], earlier.count);
    }
}

} // namespace gr::fastfade
