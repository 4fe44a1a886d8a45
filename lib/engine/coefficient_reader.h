// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/basis.h"
#include "engine/engine.h"

namespace gr::fastfade {

/// Reads an Engine's channel out in another basis: on the scale of the run, and with the Doppler
/// centre that the engine took out put back. Asking changes nothing in the engine.
class CoefficientReader
{
public:
    /// The last fft_len samples of `basis` are the FFT's window, over which the fit is made.
    CoefficientReader(const Basis& basis, int fft_len);

    // Each appends the run's own symbols. An antenna that gave nothing has zeros.

    /// The channel of the cells as the engine corrected them.
    /// \param coefficients [symbols, antennas, basis size, fft_len]
    /// \param errors [symbols, antennas, fft_len] or null: the variance of what the coefficients
    ///               leave of a cell. That is its noise, their error, and what the basis lacks.
    void append(const Engine& engine, std::vector<cf32>& coefficients, std::vector<float>* errors);
    /// The channel at each antenna itself, with no other's interference taken off.
    void append_uncoupled(const Engine& engine, std::vector<cf32>& coefficients);
    /// What the engine took off the run's cells, [symbols, antennas, fft_len].
    void append_corrections(const Engine& engine, std::vector<cf32>& corrections);

private:
    /// Fits the engine's polynomials, on a tone of so many cycles in the window.
    void fit(double carriers);
    void write_errors(const AntennaRun& run, int symbol, float unit, float* errors) const;

    int d_fft_len;
    Basis d_window; ///< which is not orthogonal
    DenseMatrix d_gram_factor;
    Basis d_polynomials; ///< made when they are first needed
    double d_carriers = 0;
    DenseMatrix d_map;                     ///< [polynomial][function of the basis]
    std::array<float, max_terms> d_lost{}; ///< the share of each polynomial that the fit misses
    std::vector<cf64> d_tone;
    std::vector<cf64> d_samples;
    std::optional<IciOperator> d_ici; ///< made when it is first needed
    AlignedVector<cf32> d_row;
};

} // namespace gr::fastfade
