// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fastfade/tuning.h>

#include "dsp/require.h"

#include <cmath>

namespace gr::fastfade {

double Tuning::oversampling() const
{
    const double ratio = stream_rate() / waveform_rate;
    return std::abs(ratio - 1) < 1e-6 ? 1 : ratio;
}

void Tuning::validate() const
{
    require_range("the waveform's rate", waveform_rate, 1.0, 1e12);
    require_range("occupied_bandwidth", occupied_bandwidth, 0.0, 1.0);
    require_range("least_oversampling", least_oversampling, 1e-6, 1.0);
    require(least_oversampling >= 0.99 || oversampling() >= least_oversampling,
            "sample_rate must be at least the width of the waveform's carriers, ",
            least_oversampling * waveform_rate, " Hz, not ", sample_rate);
    require(oversampling() >= least_oversampling && oversampling() <= 1000,
            "sample_rate must be from the waveform's ", waveform_rate / 1e6,
            " MS/s to 1000 times that, not ", sample_rate / 1e6,
            " MS/s; for a narrower signal, set its bandwidth");
    require_range("frequency_offset", frequency_offset_hz, -stream_rate() / 2, stream_rate() / 2);
}

} // namespace gr::fastfade
