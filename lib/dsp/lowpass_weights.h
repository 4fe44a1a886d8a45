// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/dense.h"

namespace gr::fastfade {

/// Low-pass interpolation: the weights, a row for each target, that give a signal there from its
/// samples at `positions` with the least mean square error.
///
/// \param cutoff  the signal's spectrum is flat within +-cutoff cycles per unit of position
/// \param loading the samples' noise over the signal's power; it bounds the weights at the ends
DenseMatrix lowpass_weights(std::span<const double> positions, std::span<const double> targets,
                            double cutoff, double loading);

} // namespace gr::fastfade
