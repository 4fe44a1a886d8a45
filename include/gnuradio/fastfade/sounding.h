// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstdint>
#include <vector>

namespace gr::fastfade {

/// The channel in some OFDM symbols, as the receiver estimated it.
struct SoundedSymbols {
    double spacing_hz = 0;
    std::vector<double> frequencies_hz = {}; ///< of the carriers in use, from the signal's centre
    int antennas = 1;
    int ports = 1;

    // For each symbol:
    std::vector<double> times_s = {}; ///< the middle of its body, from the stream's first sample
    /// The number of its burst, or of its unbroken part of a continuous signal. Phase and delay run
    /// on within one. After 2^31 - 1 comes 0.
    std::vector<int32_t> stretches = {};
    std::vector<double> offsets_hz = {}; ///< the carrier offset that was taken out of its stretch

    /// The channel's mean over each symbol, [symbols, antennas, ports, carriers].
    std::vector<std::complex<float>> response = {};
    /// Its variance, as a mean over the carriers: [symbols, antennas, ports].
    std::vector<float> error = {};
};

} // namespace gr::fastfade
