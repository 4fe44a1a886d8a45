// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/model/soft_estimate.h"

namespace gr::fastfade {

/// The linear step of expectation propagation for a symbol of Alamouti pairs. With the second
/// received cell conjugated, a pair is linear in a and conj(b):
///
///     [      y1 ]   [      h0(1)        -h1(1) ] [      a  ]
///     [ conj y2 ] = [ conj h1(2)    conj h0(2) ] [ conj b  ] / sqrt(2)
///
/// The columns are orthogonal only where the two cells have the same channel and noise, so each
/// value is solved for with the other's site as a prior. The mean ICI of both ports is already out
/// of the residual. No banded solver takes the rest, as half of it comes from the conjugates.
///
/// \param weights the inverse variance of each antenna's noise and uncertain ICI, by column
void equalise_pairs(AntennaRuns runs, int symbol, const Plane<float>& weights, SoftCells& cells);

} // namespace gr::fastfade
