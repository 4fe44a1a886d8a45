// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/method.h"

#include <gnuradio/fastfade/frame.h>

#include <cmath>

namespace gr::fastfade {

/// Fills in a frame's SNRs, Doppler and delay spread. Its `cfo_hz` becomes what the engine found,
/// to which the caller adds what it had taken out.
/// \param cell_power of the sent data cells
inline void describe_channel(const ChannelReport& report, double cell_power, double sample_rate,
                             double symbol_len, Frame& frame)
{
    constexpr double least_snr = 1e-3; // what a silent antenna gets
    const auto in_db = [&](double snr) {
        return 10 * std::log10(std::max(cell_power * snr, least_snr));
    };
    if (report.noise_variance > 0)
        frame.snr_db = in_db(report.power / report.noise_variance);
    frame.antenna_snr_db.resize(report.antenna_snrs.size());
    std::ranges::transform(report.antenna_snrs, frame.antenna_snr_db.begin(), in_db);
    frame.cfo_hz = report.doppler_centre * sample_rate / symbol_len;
    frame.doppler_hz = report.doppler_spread * sample_rate / symbol_len;
    frame.delay_spread_s = report.delay_spread / sample_rate;
}

} // namespace gr::fastfade
