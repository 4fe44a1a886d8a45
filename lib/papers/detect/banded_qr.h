// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/row_kernels.h"
#include "papers/model/bem_channel.h"

namespace gr::fastfade {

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

/// The QR factors of a channel matrix H within a band, with the antennas' rows below each other.
///
/// R is the Cholesky factor of H^H H, so Q is never formed: with H^H H = U^H inv(D) U, where D is
/// the diagonal of U, R = U / sqrt(D) and Q^H y = inv(R^H) H^H y.
///
/// H has every row, and the columns at which `unknown` is not zero.
class BandedQr
{
public:
    BandedQr(int fft_len, int bandwidth, int antennas);

    bool is_exact() const { return d_band == d_size - 1; }

    /// Takes an antenna's rows of H, each multiplied by its weight.
    void form(int antenna, const BemChannel& channel, const float* unknown, const float* weights);
    /// \param loading is added to the diagonal of H^H H; or null
    void factorise(const float* unknown, const float* loading);
    /// Hijazi and Ros 2010, eq. 25, with each row scaled by sqrt(D).
    /// \param received a row for each antenna, with max_lanes of zeros after it
    /// \param offsets  are added to H^H y; or null
    void rotate(const float* unknown, const Plane<cf32>& received, const cf32* offsets);

    cf32 rotated(int row) const { return d_rotated[row]; }
    /// A row of U from its diagonal on, and then zeros up to a padded length.
    const cf32* upper(int row) { return d_upper.at(row, row); }
    int row_length(int row) const { return around(row, 0, d_width - 1).count; }
    /// 0 where the column adds nothing to the earlier ones.
    float inverse_pivot(int row) const { return d_inverse_pivots[row]; }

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

    /// An antenna's part of H, by rows and by columns.
    struct Branch {
        SkewedBand matrix;
        Plane<cf32> columns;
    };
    void add_gram_row(Branch& branch, int i);

    int d_size;
    int d_band;
    int d_width; ///< of a row of H, and of U
    std::vector<Branch> d_branches;
    SkewedBand d_upper;
    Plane<cf32> d_multipliers; ///< the columns of inv(D) U, above the diagonal
    Plane<cf32> d_taps;
    Plane<cf32> d_gains;
    std::vector<cf32> d_weights;
    std::vector<float> d_inverse_pivots;
    AlignedVector<cf32> d_rotated;
};

} // namespace gr::fastfade
