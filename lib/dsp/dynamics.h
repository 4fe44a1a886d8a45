// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/basis.h"

#include <vector>

namespace gr::fastfade {

/// A Doppler spectrum of unit power, as spectral lines.
struct DopplerLine {
    double shift; ///< cycles per symbol
    double power;
};
using DopplerSpectrum = std::vector<DopplerLine>;

/// Jakes' spectrum over centre +- spread, by Gauss-Chebyshev quadrature. Its autocorrelation is
/// J0 to 1e-9 at lags of up to lines / (5 spread) symbols.
DopplerSpectrum jakes_spectrum(double spread, double centre = 0, int lines = 64);

/// How the basis coefficients of a unit-power path move from symbol to symbol:
///
///     c[n] = A1 c[n-1] + ... + Ap c[n-p] + u[n]
///
/// With Q coefficients, the state is (c[n], ..., c[n-p+1]). Matrices are row-major.
struct Dynamics {
    int size = 0;                    ///< Q
    int order = 0;                   ///< p
    std::vector<cf64> transition;    ///< [A1 ... Ap], Q x pQ
    std::vector<cf64> process_noise; ///< the covariance of u, Q x Q
    std::vector<cf64> covariance;    ///< of the state, pQ x pQ
};

/// Solves the Yule-Walker equations (Hijazi and Ros 2010, eqs. 9, 14 and 15).
///
/// \param symbol_len samples of the basis from one symbol to the next
/// \param loading    each coefficient's variance is raised by this share, which keeps the
///                   equations solvable at low Doppler and high order
Dynamics fit_dynamics(const Basis& basis, double symbol_len, const DopplerSpectrum& spectrum,
                      int order, double loading);

/// Where the fading is slow, such a first-order model is nearly Q undamped tones, and rules out all
/// that lies between them. This lets the part of the last coefficient that the others do not
/// explain decay by `rate` in a symbol, as it does into the coefficients that the model lacks
/// (Mori's closure). The spectrum becomes smooth, and the covariance stays as it is.
void damp(Dynamics& dynamics, double rate);

} // namespace gr::fastfade
