// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/plane.h"

#include <gnuradio/fastfade/grid.h>

#include <array>
#include <span>

namespace gr::fastfade {

/// How much of each antenna's signal is in those after it: L of their covariance's L D L^H.
/// With those shares taken out, an interferer from one direction is in the first antenna alone,
/// and a search that judges each by its own power finds a frame under it in the others.
class AntennaShares
{
public:
    /// Moves the covariance towards that of these rows, one for each antenna. A weight of 1
    /// replaces it.
    void learn(std::span<cf32* const> rows, int count, double weight);
    /// Takes the shares out, in place.
    void separate(std::span<cf32* const> rows, int count) const;

private:
    using Matrix = std::array<std::array<std::complex<double>, max_antennas>, max_antennas>;

    Matrix d_covariance{};
    Matrix d_shares{}; ///< [a][b]: of what is left of b, in a
};

} // namespace gr::fastfade
