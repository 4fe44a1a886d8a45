// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace gr::fastfade {

/// Tells when passes have stopped changing anything.
class Convergence
{
public:
    /// \param trusts_decisions false where a check has failed, so that sure decisions are wrong
    explicit Convergence(bool trusts_decisions) : d_trusts_decisions(trusts_decisions) {}

    /// \param variance the mean of the soft decisions'
    /// \param failures of the decoder's checks
    bool is_steady(double variance, double noise, int failures)
    {
        constexpr double sure = 1e-4;       // about one cell in 20,000 is in doubt
        constexpr double least_step = 0.04; // of either value: 0.17 dB
        // Where most cells are in doubt, a slow fall may still end in lock.
        const double share = std::min(least_step, least_step / (10 * std::sqrt(variance)));
        const double change = std::abs(variance - std::exchange(d_variance, variance));
        const double noise_change = std::abs(noise - std::exchange(d_noise, noise));
        const bool has_gained = failures < std::exchange(d_failures, failures);
        return (d_trusts_decisions && variance < sure) ||
               (change <= share * variance && noise_change < least_step * noise && !has_gained);
    }

private:
    bool d_trusts_decisions;
    double d_variance = std::numeric_limits<double>::infinity();
    double d_noise = 0;
    int d_failures = 0;
};

} // namespace gr::fastfade
