// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/model/soft_run.h"
#include "model/basis.h"

#include <map>

namespace gr::fastfade {

/// The AR(1) model of the Legendre coefficients of a unit-power gain whose Doppler spectrum is
/// symmetric, which makes every matrix real.
struct Motion {
    using Matrix = std::array<std::array<float, max_terms>, max_terms>;

    int size = 0;
    Matrix transition{};
    Matrix process_noise{};
    Matrix covariance{};

    float variance(int term) const { return covariance[term][term]; }
};

/// The Motion for a Jakes spectrum of any spread, on a logarithmic grid and made on first use.
class MotionTable
{
public:
    static constexpr double least_spread = 2e-4;
    static constexpr double most_spread = 2;
    /// The ratio between neighbouring spreads.
    static constexpr double step = 1.08;

    /// \param skirt the share of the power that lies in a wider spectrum. A learnt spectrum may be
    ///              lopsided, and a filter cannot follow what its model leaves out.
    MotionTable(int fft_len, int cp_len, double skirt);

    const Motion& at(double spread, int size = max_terms);
    /// The share of a symbol's time that the FFT sees.
    double window_share() const { return d_window_share; }

private:
    double d_window_share;
    double d_skirt;
    std::map<std::pair<long, int>, Motion> d_motions;
};

} // namespace gr::fastfade
