// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "policy/pacer.h"
#include "receiver/symbols/soft_qr.h"

#include <optional>

namespace gr::fastfade {

/// Detects one symbol after another, each on its own. All is on the receivers' scale.
///
/// One antenna whose errors are not known gets the paper's detector. Else QR is the soft one.
class SymbolEqualiser
{
public:
    /// \param soft_qr where the detector is QR
    SymbolEqualiser(std::unique_ptr<HardDetector> detector, std::optional<SoftQr> soft_qr,
                    int fft_len, float least_noise);

    /// What it is given: each antenna's cells and channel, and the errors as in BemEstimate, or
    /// none.
    std::vector<AntennaSymbol> antennas;
    std::vector<float> errors;

    /// \param most_passes of the soft QR; with 0, nothing is decided and the LLRs are 0
    Outcome detect(const SymbolLayout& layout, int most_passes);

    const HardDecisions& decisions() const { return d_decisions; }
    /// The noise that scales the LLRs.
    double llr_noise() const { return d_llr_noise; }
    float noise(int antenna) const { return d_noise[antenna]; }

private:
    void erase(const SymbolLayout& layout);
    void detect_alone(const SymbolLayout& layout);
    // Each returns the passes.
    int detect_with_errors(const SymbolLayout& layout, int most_passes);
    int detect_with_residuals(const SymbolLayout& layout, int most_passes);
    float weight_for(float noise) const;

    std::unique_ptr<HardDetector> d_detector;
    std::optional<SoftQr> d_soft_qr;
    float d_least_noise;
    HardDecisions d_decisions;
    double d_llr_noise = 1;
    std::vector<float> d_noise; ///< of each antenna
};

} // namespace gr::fastfade
