// SPDX-License-Identifier: GPL-3.0-or-later
#include "papers/detect/banded_qr.h"
#include "papers/detect/hard_detector.h"

namespace gr::fastfade {
namespace {

/// H has the columns of the data cells. The detector solves for the change from the earlier
/// decisions, whose residual is exact, so all ICI that the band leaves out is cancelled as far as
/// those were right.
class QrDetector : public HardDetector
{
public:
    QrDetector(int fft_len, int bandwidth)
        : d_size(fft_len), d_qr(fft_len, bandwidth, 1), d_residual(1, fft_len + max_lanes),
          d_conj_changes(fft_len + max_lanes)
    {
    }

    void detect(const SymbolLayout& layout, const cf32* received, BemChannel& channel,
                HardDecisions& decisions) override
    {
        constexpr int banded_passes = 3;
        d_weights.assign(d_size, 1);
        for (const int k : layout.opaque_columns())
            d_weights[k] = 0;
        d_qr.form(0, channel, layout.data_mask(), d_weights.data());
        d_qr.factorise(layout.data_mask(), nullptr);
        channel.subtract(decisions.cells.data(), received, decisions.residual.data());
        for (int pass = 0; pass < (d_qr.is_exact() ? 1 : banded_passes); ++pass) {
            std::copy_n(decisions.residual.data(), d_size, d_residual[0]);
            d_qr.rotate(layout.data_mask(), d_residual, nullptr);
            if (!substitute(layout, decisions))
                break;
            channel.subtract(decisions.cells.data(), received, decisions.residual.data());
        }
        decisions.measure(layout);
    }

private:
    /// Eq. 26. Returns whether a decision changed.
    bool substitute(const SymbolLayout& layout, HardDecisions& decisions)
    {
        std::fill(d_conj_changes.begin(), d_conj_changes.end(), cf32{});
        int nearest_change = 2 * d_size;
        for (int i = d_size - 1; i >= 0; --i) {
            if (layout.data_mask()[i] == 0)
                continue;
            cf32 rest = d_qr.rotated(i);
            if (nearest_change - i < d_qr.row_length(i))
                rest -= rows::dot(&d_conj_changes[i], d_qr.upper(i), d_qr.row_length(i));
            const float inverse_pivot = d_qr.inverse_pivot(i);
            const bool alive = inverse_pivot > 0;
            const cf32 change =
                decisions.decide(layout.constellation_at(i), i,
                                 alive ? decisions.cells[i] + rest * inverse_pivot : cf32{},
                                 alive ? d_qr.upper(i)->real() : 0);
            if (change != cf32{}) {
                d_conj_changes[i] = std::conj(change);
                nearest_change = i;
            }
        }
        return nearest_change < d_size;
    }

    int d_size;
    BandedQr d_qr;
    std::vector<float> d_weights;
    Plane<cf32> d_residual;
    AlignedVector<cf32> d_conj_changes;
};

} // namespace

std::unique_ptr<HardDetector> make_qr_detector(int fft_len, int bandwidth)
{
    return std::make_unique<QrDetector>(fft_len, bandwidth);
}

} // namespace gr::fastfade
