// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <vector>

namespace gr::fastfade {

/// The statistics of a channel whose paths fade independently with a Jakes spectrum.
struct ChannelPrior {
    std::vector<double> delays; ///< in samples; path l turns carrier k by -2 pi k delay / fft_len
    std::vector<double> powers; ///< linear, one per delay
    double doppler = 0;         ///< maximum shift times the symbol time, prefix included (fdT)
    double noise_variance = 0;  ///< per cell

    /// Throws std::invalid_argument, naming the field and its allowed values.
    void validate() const;
};

} // namespace gr::fastfade
