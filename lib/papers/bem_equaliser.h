// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "papers/method_parts.h"

namespace gr::fastfade {

/// A detector on its own, which is given each symbol's channel as basis coefficients.
class BemEqualiser
{
public:
    /// \param settings `detector`, `bandwidth`, `noise_variance`, and those of the basis
    BemEqualiser(const Grid& grid, const MethodSettings& settings);

    const Grid& grid() const { return d_grid; }
    const Basis& basis() const { return d_basis; }

    /// \param position     the first symbol's number in the grid
    /// \param cells        [symbols, fft_len]
    /// \param coefficients [symbols, basis size, fft_len]
    void process(uint64_t position, std::span<const cf32> cells, std::span<const cf32> coefficients,
                 Detection& detection);

private:
    BemEqualiser(const Grid& grid, const ChannelPrior& typical, SettingsReader settings);

    Grid d_grid;
    Basis d_basis;
    std::unique_ptr<HardDetector> d_detector;
    double d_noise_variance;
    BemChannel d_channel;
    HardDecisions d_decisions;
    AlignedVector<cf32> d_received;
};

/// The settings that make the method pilot-kalman an estimator alone, with the equaliser's basis
/// unless `settings` name another.
MethodSettings estimator_settings(MethodSettings settings);

} // namespace gr::fastfade
