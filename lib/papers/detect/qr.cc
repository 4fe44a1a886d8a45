// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/row_kernels.h"
#include "papers/detect/hard_detector.h"

namespace gr::fastfade {
namespace {

/// A square matrix that is zero beyond a band. The rows overlap in memory where they are zero, so
/// a kernel can run down any column, and along any row for twice the band's width.
class SkewedBand
{
public:
    SkewedBand(int size, int width)
        : d_pitch(std::min(2 * width, size) + 2 * max_lanes), d_values((size + 1) * d_pitch + size)
    {
    }

    ptrdiff_t pitch() const { return d_pitch; }
    cf32* at(int row, int column) { return d_values.data() + row * d_pitch + column; }

private:
    ptrdiff_t d_pitch;
    AlignedVector<cf32> d_values;
};

/// R is the Cholesky factor of H^H H, so Q is never formed: with H^H H = U^H inv(D) U, where D is
/// the diagonal of U, R = U / sqrt(D) and Q^H y = inv(R^H) H^H y.
///
/// H has the columns of the data cells and every row. The detector solves for the change from the
/// earlier decisions, whose residual is exact, so all ICI that the band leaves out is cancelled as
/// far as those were right.
class QrDetector : public HardDetector
{
public:
    QrDetector(int fft_len, int bandwidth)
        : d_size(fft_len), d_band(std::min(bandwidth, fft_len - 1)),
          d_width(std::min(2 * d_band + 1, fft_len)), d_matrix(fft_len, d_width),
          d_upper(fft_len, d_width), d_columns(fft_len, d_width), d_multipliers(fft_len, d_width),
          d_weights(d_width), d_inverse_pivots(fft_len), d_residual(fft_len + max_lanes),
          d_rotated(d_residual.size()), d_conj_changes(d_residual.size())
    {
    }

    void detect(const SymbolLayout& layout, const cf32* received, BemChannel& channel,
                HardDecisions& decisions) override
    {
        constexpr int banded_passes = 3;
        form_matrix(layout, channel);
        factorise(layout);
        channel.subtract(decisions.cells.data(), received, decisions.residual.data());
        for (int pass = 0; pass < (d_band == d_size - 1 ? 1 : banded_passes); ++pass) {
            rotate(layout, decisions.residual.data());
            if (!substitute(layout, decisions))
                break;
            channel.subtract(decisions.cells.data(), received, decisions.residual.data());
        }
        decisions.measure(layout);
    }

private:
    /// The indices within `before` and `after` of a centre, as far as they exist.
    struct Span {
        int first;
        int count;
    };
    Span around(int centre, int before, int after) const
    {
        const int first = std::max(centre - before, 0);
        return {first, std::min(centre + after + 1, d_size) - first};
    }
    Span band(int centre) const { return around(centre, d_band, d_band); }
    Span above(int row) const { return around(row, d_width - 1, -1); }
    int row_length(int row) const { return around(row, 0, d_width - 1).count; }

    void form_matrix(const SymbolLayout& layout, const BemChannel& channel)
    {
        const int basis_size = channel.basis_size();
        d_taps.reset(basis_size, 2 * d_band + 1 + max_lanes);
        d_gains.reset(basis_size, d_size + max_lanes);
        for (int q = 0; q < basis_size; ++q) {
            std::reverse_copy(channel.leakage(q) - d_band, channel.leakage(q) + d_band + 1,
                              d_taps[q]);
            for (const int m : layout.data_columns())
                d_gains[q][m] = channel.coefficients()[q][m];
        }
        for (int k = 0; k < d_size; ++k) {
            const auto [first, count] = band(k);
            rows::sum_products({d_taps[0] + (first - k + d_band), d_taps.stride()},
                               {d_gains[0] + first, d_gains.stride()}, basis_size, count,
                               d_matrix.at(k, first));
        }
        for (const int k : layout.opaque_columns())
            std::fill_n(d_matrix.at(k, band(k).first), band(k).count, cf32{});
    }

    void factorise(const SymbolLayout& layout)
    {
        constexpr float least_pivot_share = 1e-5F; // below it, a pivot is mostly rounding
        for (int i = 0; i < d_size; ++i) {
            d_inverse_pivots[i] = 0;
            if (layout.data_mask()[i] == 0)
                continue;
            cf32* row = d_upper.at(i, i);

            const Span reached = band(i);
            for (int k = 0; k < reached.count; ++k) {
                d_columns[i][k] = *d_matrix.at(reached.first + k, i);
                d_weights[k] = std::conj(d_columns[i][k]);
            }
            rows::combine(d_weights.data(), {d_matrix.at(reached.first, i), d_matrix.pitch()},
                          reached.count, row_length(i), row);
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

    /// Eq. 25, with each row scaled by sqrt(D).
    void rotate(const SymbolLayout& layout, const cf32* residual)
    {
        std::copy_n(residual, d_size, d_residual.begin());
        for (int i = 0; i < d_size; ++i) {
            if (layout.data_mask()[i] == 0)
                continue;
            const Span reached = band(i);
            const Span earlier = above(i);
            d_rotated[i] = rows::dot(d_columns[i], &d_residual[reached.first], reached.count) -
                           rows::dot(d_multipliers[i], &d_rotated[earlier.first], earlier.count);
        }
    }

    /// Eq. 26. Returns whether a decision changed.
    bool substitute(const SymbolLayout& layout, HardDecisions& decisions)
    {
        std::fill(d_conj_changes.begin(), d_conj_changes.end(), cf32{});
        int nearest_change = 2 * d_size;
        for (int i = d_size - 1; i >= 0; --i) {
            if (layout.data_mask()[i] == 0)
                continue;
            cf32 rest = d_rotated[i];
            if (nearest_change - i < d_width)
                rest -= rows::dot(&d_conj_changes[i], d_upper.at(i, i), row_length(i));
            const bool alive = d_inverse_pivots[i] > 0;
            const cf32 change =
                decisions.decide(layout.constellation_at(i), i,
                                 alive ? decisions.cells[i] + rest * d_inverse_pivots[i] : cf32{},
                                 alive ? d_upper.at(i, i)->real() : 0);
            if (change != cf32{}) {
                d_conj_changes[i] = std::conj(change);
                nearest_change = i;
            }
        }
        return nearest_change < d_size;
    }

    int d_size;
    int d_band;
    int d_width; ///< of a row of H, and of U
    SkewedBand d_matrix;
    SkewedBand d_upper;
    Plane<cf32> d_columns;     ///< of H, within the band
    Plane<cf32> d_multipliers; ///< the columns of inv(D) U, above the diagonal
    Plane<cf32> d_taps;
    Plane<cf32> d_gains;
    std::vector<cf32> d_weights;
    std::vector<float> d_inverse_pivots;
    AlignedVector<cf32> d_residual;
    AlignedVector<cf32> d_rotated;
    AlignedVector<cf32> d_conj_changes;
};

} // namespace

std::unique_ptr<HardDetector> make_qr_detector(int fft_len, int bandwidth)
{
    return std::make_unique<QrDetector>(fft_len, bandwidth);
}

} // namespace gr::fastfade
