// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "engine/model/soft_estimate.h"

namespace gr::fastfade {

/// The widest band that a detector may ask for, in carriers to each side.
constexpr int max_bandwidth = 12;

/// One symbol's channel matrix, applied by FFTs and never formed. With Legendre polynomials b_q
/// and a frequency response h_q for each,
///
///     H x = sum_q FFT(b_q IFFT(h_q x)),    H[k][m] = sum_q leakage(q, k - m) h_q[m]
///
/// With two ports, H x is the sum of each one's matrix times its cells.
class IciOperator
{
public:
    explicit IciOperator(int fft_len);

    cf32 leakage(int term, int distance) const { return d_leakage[term][distance + reach]; }

    /// out = H x, with the responses in row `symbol`.
    void apply(const Terms<cf32>& responses, int terms, int symbol, const SentCells& x, cf32* out);
    /// The adjoint of that map, from the responses to H x.
    void adjoint(const cf32* cells, const SentCells& x, int terms, int symbol,
                 Terms<cf32>& responses);
    /// out[k] = the power that the uncertain part of the sent cells leaks into column k from
    /// further than `bandwidth` carriers away.
    void uncertain_power(const AntennaRun& run, int symbol, int bandwidth, float* out);
    /// Moves `cells` down by `carriers`, which need not be whole, keeping the phase at mid-symbol.
    void shift(cf32* cells, double carriers);

private:
    static constexpr int near = 4; ///< carriers beyond the band that are weighed one by one
    static constexpr int reach = max_bandwidth + near;

    /// out = the sum over the ports of response * mean. `scratch` is a row.
    void multiply(const cf32* responses, const SentCells& x, cf32* scratch, cf32* out) const;
    /// Each port's part of `responses` = conj(mean) * cells.
    void correlate(const SentCells& x, const cf32* cells, cf32* responses) const;

    Fft d_fft;
    Plane<float> d_polynomials; ///< over fft_len, so that an inverse and a forward FFT cancel
    Plane<cf32> d_leakage;
    Plane<cf32> d_work;
    AlignedVector<float> d_source; ///< uncertain power by column, with `reach` more on each side
    AlignedVector<cf32> d_ramp;
    double d_ramp_carriers = 0;
};

} // namespace gr::fastfade
