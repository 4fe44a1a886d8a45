// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/engine.h"
#include "engine/method.h"

namespace gr::fastfade {

/// A method's estimate for a run's own rows, as the cells had it. It outlives the method's next
/// run.
struct RunChannel {
    int rows = 0; ///< 0 where there is none
    int antennas = 1;
    int ports = 1;
    int begin_column = 0;
    int width = 0;
    /// The first two Legendre terms of each row, [rows, antennas, ports, width]. With one term in
    /// the estimate, there are no slopes.
    std::vector<cf32> means;
    std::vector<cf32> slopes;
    std::vector<float> errors; ///< the variance of the means, [rows, antennas, ports]
    /// The shift that is in the means from row to row, in cycles per sample, and the part of it
    /// that was taken out within each row.
    double shift = 0;
    double shift_within = 0;
    double spread = 0;     ///< half the width of the Doppler spectrum, in cycles per sample
    bool is_sure = false;  ///< whether the run passed a check
    bool is_blind = false; ///< whether a burst failed, with decisions too poor to have helped

    void take(const Engine& engine);
    /// Of one of the papers' methods, which state no error: the noise's variance stands for it.
    void take(const Detection& detection, int fft_len, int first_column, int end_column);
};

} // namespace gr::fastfade
