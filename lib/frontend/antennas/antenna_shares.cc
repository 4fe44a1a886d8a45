// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/antennas/antenna_shares.h"

#include "dsp/elementwise.h"
#include "dsp/sample_kernels.h"

namespace gr::fastfade {

void AntennaShares::learn(std::span<cf32* const> rows, int count, double weight)
{
    // Two antennas have this much of their power in common at an SNR of 0 dB. Below it, what they
    // share may be a faint frame, which needs both.
    constexpr double least_common = 0.25;

    const size_t antennas = rows.size();
    std::array<cf32, max_antennas> sums{}; // a DC offset has no direction
    for (size_t a = 0; a < antennas; ++a) {
        sums[a] = sample_kernels().sum(rows[a], count);
        for (size_t b = 0; b <= a; ++b) {
            const std::complex<double> product =
                elementwise().dot(rows[b], rows[a], count) -
                sums[a] / static_cast<float>(count) * std::conj(sums[b]);
            d_covariance[a][b] += weight * (product - d_covariance[a][b]);
            d_covariance[b][a] = std::conj(d_covariance[a][b]);
        }
    }

    Matrix rest = d_covariance;
    d_shares = {};
    for (size_t b = 0; b < antennas; ++b) {
        for (size_t a = b + 1; a < antennas; ++a) {
            const double powers = rest[a][a].real() * rest[b][b].real();
            if (powers <= 0 || std::norm(rest[a][b]) <= least_common * powers)
                continue;
            const std::complex<double> share = d_shares[a][b] = rest[a][b] / rest[b][b].real();
            for (size_t c = 0; c < antennas; ++c)
                rest[a][c] -= share * rest[b][c];
            for (size_t c = 0; c < antennas; ++c)
                rest[c][a] -= std::conj(share) * rest[c][b];
        }
    }
}

void AntennaShares::separate(std::span<cf32* const> rows, int count) const
{
    for (size_t b = 0; b < rows.size(); ++b)
        for (size_t a = b + 1; a < rows.size(); ++a)
            if (d_shares[a][b] != 0.0)
                elementwise().add_scaled(rows[a], rows[b], -cf32(d_shares[a][b]), rows[a], count);
}

} // namespace gr::fastfade
