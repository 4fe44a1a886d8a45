// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/basis.h"
#include "dsp/fft.h"

namespace gr::fastfade {

/// One symbol's channel matrix in a basis expansion (Hijazi and Ros 2010, eq. 12):
///
///     H[k, m] = sum_q leakage(q)[k - m] coefficients()[q][m]
///
/// Rows of cells that are passed in have padded(fft_len) elements, with zeros as the padding.
class BemChannel
{
public:
    /// The last fft_len samples of `basis` are the FFT's window.
    BemChannel(const Basis& basis, int fft_len);

    int fft_len() const { return d_fft.size(); }
    int basis_size() const { return d_window.rows(); }

    /// [basis_size, fft_len]: each carrier's gain over time, in the basis.
    Plane<cf32>& coefficients() { return d_coefficients; }
    const Plane<cf32>& coefficients() const { return d_coefficients; }
    /// [basis_size, fft_len]: the basis within the window.
    const Plane<cf32>& window() const { return d_window; }
    /// The spectrum of a basis function, at offsets from -fft_len to padded(fft_len) carriers.
    const cf32* leakage(int q) const { return d_leakage[q] + fft_len(); }
    int leakage_pitch() const { return d_leakage.stride(); }

    void diagonal(cf32* response) const;
    /// residual = received - H cells, by FFT.
    void subtract(const cf32* cells, const cf32* received, cf32* residual);

private:
    Fft d_fft;
    Plane<cf32> d_window;
    Plane<cf32> d_leakage;
    std::vector<cf32> d_means;
    Plane<cf32> d_coefficients;
    Plane<cf32> d_signals;
    Plane<cf32> d_buffers;
};

} // namespace gr::fastfade
