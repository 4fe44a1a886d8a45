// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/settings.h"
#include "receiver/symbols/soft_qr.h"
#include "receiver/symbols/user_grid.h"

namespace gr::fastfade {

/// A detector on its own, which is given each symbol's channel as basis coefficients.
///
/// One antenna whose errors are not known gets the paper's detector. Else QR is the soft one.
class EqualiserStage
{
public:
    /// \param settings `detector`, `bandwidth`, `noise_variance`, `antennas`, and those of the
    /// basis
    EqualiserStage(const Grid& grid, MethodSettings settings);

    const UserGrid& user_grid() const { return d_user; }
    int antennas() const { return d_antenna_count; }
    const Basis& basis() const { return d_basis; }
    /// In place of the settings': the one that the coefficients are in from now on.
    void set_basis(Basis basis);

    /// \param position     the first symbol's number in the grid
    /// \param cells        [antennas, symbols, fft_len]
    /// \param coefficients as in BemEstimate
    /// \param errors       the same, or none
    /// \param corrections  the same, or none
    /// \param detection    as GridStream gives it
    void process(uint64_t position, std::span<const cf32> cells, std::span<const cf32> coefficients,
                 std::span<const float> errors, std::span<const cf32> corrections,
                 Detection& detection);

private:
    void take_cells(const cf32* cells, const cf32* corrections, AntennaSymbol& antenna);
    /// Each returns the noise that scales the LLRs.
    double detect_alone(const SymbolLayout& layout, std::span<const float> errors);
    double detect_with_errors(const SymbolLayout& layout, std::span<const float> errors);
    double detect_with_residuals(const SymbolLayout& layout);
    float weight_for(float noise) const;
    void tally(const SymbolLayout& layout, std::span<const cf32> responses);

    UserGrid d_user;
    int d_antenna_count;
    Basis d_basis;
    float d_least_noise = 0;
    std::unique_ptr<HardDetector> d_detector;
    std::optional<SoftQr> d_soft_qr; ///< where the detector is QR
    std::vector<AntennaSymbol> d_antennas;
    HardDecisions d_decisions;
    std::vector<float> d_noise; ///< of each antenna, in the last symbol
    std::vector<double> d_signal_sums;
    std::vector<double> d_noise_sums;
};

} // namespace gr::fastfade
