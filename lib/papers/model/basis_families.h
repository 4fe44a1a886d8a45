// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/basis.h"
#include "dsp/dynamics.h"

namespace gr::fastfade {

/// Spans tones that are 1 / (oversampling length) cycles per sample apart. They lie evenly about
/// zero, but where `oversampling` is 1 on whole cycles, so that H is strictly banded.
Basis exponential_basis(int size, int length, int oversampling);

/// The basis with the least mean square error for a spectrum: Karhunen-Loeve's for Jakes' spectrum,
/// and the discrete prolate spheroidal sequences for a flat one.
/// \param symbol_len the samples in the symbol time that `spectrum` is scaled by
Basis eigen_basis(int size, int length, double symbol_len, const DopplerSpectrum& spectrum);

/// Constant over +-spread cycles per symbol.
DopplerSpectrum flat_spectrum(double spread);

/// The share of a path's power that lies outside a basis (Hijazi and Ros 2010, eq. 7).
double model_error(const Basis& basis, double symbol_len, const DopplerSpectrum& spectrum);

} // namespace gr::fastfade
